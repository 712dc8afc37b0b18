"""Between the posts and the exchange: reports find their order, and steps become requests."""
