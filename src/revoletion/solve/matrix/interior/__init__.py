"""An interior point method for programs in which many storages share a few buses."""
