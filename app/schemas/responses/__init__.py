"""Response bodies. They import nothing of `pricing`, so the client can use them too."""
