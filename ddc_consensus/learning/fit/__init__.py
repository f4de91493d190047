"""From a record to the models that fit it."""
