"""Found on `sys.path` by workers that inherit nothing else from `python -m brianrs`, such as joblib's."""

from brianrs.runner.binding import alias, bind

bind()
alias("brian")
