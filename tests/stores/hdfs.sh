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

# New files and folders obey the umask in Hadoop's configuration.
mkdir conf
echo '<configuration><property><name>fs.permissions.umask-mode</name><value>027</value></property></configuration>' >conf/core-site.xml
HADOOP_CONF_DIR=conf fastetl convert new.csv -o "$root/private/t" -p k
test "$(dfs -ls -R /private | grep /private/ | cut -c 2-10 | sort -u | xargs)" = 'rw-r----- rwxr-x---'
