# shellcheck shell=bash
root=$FASTETL_TEST_HDFS
# The cluster lists three names at a time and has blocks of 1 MB, so these small tables cross both.
litter() { $FASTETL_TEST_HDFS_DFS -ls -R / | grep '\.fastetl' || true; }
under_way() { litter | grep '\.parquet' >/dev/null; }

$FASTETL_TEST_HDFS_DFS -mkdir /in
$FASTETL_TEST_HDFS_DFS -put table.csv /in/
source "$(dirname "$0")/modes.sh"
