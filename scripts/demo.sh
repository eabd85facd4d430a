#!/usr/bin/env bash
# Run three jobs on synthetic data. It writes to xperm-demo/, or to the folder given.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
use_environment .venv all
xperm demo --overwrite "$@"
