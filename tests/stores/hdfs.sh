# shellcheck shell=bash
# Runs modes.sh on HDFS. The cluster lists three names at a time and has blocks of 1 MB, so even
# these small tables need several pages of a listing and several blocks.
root=$FASTETL_TEST_HDFS
dfs() { "$FASTETL_TEST_HDFS_DFS" "$@"; }
leftovers() { dfs -ls -R / | grep '\.fastetl' || true; }
is_uploading() { leftovers | grep '\.parquet' >/dev/null; }

dfs -mkdir /in
dfs -put table.csv /in/
source "$(dirname "$0")/modes.sh"
