"""Origin-destination demand: a given table or a gravity model, with counts and hourly profiles."""
