"""An experiment's settings: their schema, overrides, files and plug-ins."""
