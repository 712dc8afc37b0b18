from mmbot.config.changes import flatten
from mmbot.config.desk_file import example_desk_file, load_config


def test_extra_tags_go_on_record_though_their_keys_are_numbers():
    changes = {"instrument_defaults": {"extra_tags": {"59": "1", "528": "P"}}}
    flat = flatten(load_config(example_desk_file("bcse-bond"), changes))
    assert flat["instrument_defaults.extra_tags"] == '{"528":"P","59":"1"}'
