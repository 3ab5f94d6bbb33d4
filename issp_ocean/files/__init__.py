"""Only here for pickles, which name the module that a class was in when they were made."""
