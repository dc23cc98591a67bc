"""Make the trained weights of imnoise, by the stages of ``recipe.toml``. This is not part of the installed package."""
