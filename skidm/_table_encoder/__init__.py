"""`TableEncoder`, which hands a raw table on in a form that a model can use."""
