"""How often the true error of an answer exceeds the stated one."""
