"""Columns as files give them, on their way to the records that the physics takes: order, layers and ground."""
