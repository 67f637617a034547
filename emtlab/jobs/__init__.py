"""The jobs beyond a single run. Each makes a `Report`."""
