"""The production engine under a hostile network, disk, clock and exchange. A seed replays a run."""
