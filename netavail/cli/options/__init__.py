"""Every option that several commands take, defined once so that it is spelt the same in all."""
