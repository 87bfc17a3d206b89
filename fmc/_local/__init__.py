"""Runs all the services of one case on this machine. Read `plan` for which services a case needs, and `host`
for what they need of a place to run; then the two hosts, `in_process`, and `processes` with the `zygote` that
forks them; and last `standing` for the services of `fmc up`, with the `lock` on their directory."""
