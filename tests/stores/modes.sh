# shellcheck shell=bash
# What every store must do. The script that sources this one sets $root, puts table.csv in
# $root/in/, and defines two functions:
#   leftovers      prints the staging files that runs have left behind
#   is_uploading   succeeds once a run has begun to send a file for $table
table=$root/lake/t

# usage: assert_rows COUNT
assert_rows() {
  fastetl show "$table" --json --rows 0 >shown.json
  test "$(python3 -c 'import json, sys; print(json.load(sys.stdin)["rows"])' <shown.json)" = "$1"
}

# usage: assert_fails MESSAGE COMMAND...
assert_fails() {
  if "${@:2}" 2>error.txt; then return 1; fi
  cat error.txt >&2
  grep -F "$1" error.txt
}

# Prints COUNT rows of about 200 bytes that do not compress.
random_rows() {
  python3 -c 'import os, sys; print("\n".join(f"{n},{os.urandom(100).hex()}" for n in range(int(sys.argv[1]))))' "$1"
}

printf 'n,k,note\n7,2,x\n8,a/b 5%%,y\n' >new.csv
printf 'n,k,note\nseven,2,x\n' >bad.csv

# A run that is refused, ignored or fails changes nothing.
fastetl convert "$root/in/*.csv" -o "$table" -p k
assert_rows 60000
assert_fails 'already exists' fastetl convert new.csv -o "$table" -p k
fastetl convert new.csv -o "$table" -p k -m ignore
assert_fails '"seven" is not an int64' fastetl convert bad.csv -o "$table" -p k -m append
assert_fails '"seven" is not an int64' fastetl convert bad.csv -o "$table" -p k -m overwrite -t n=int64
assert_rows 60000

# The modes that change the table, with three appends at once.
fastetl convert new.csv -o "$table" -p k -m overwrite-partitions -t k=string
assert_rows 40002
appends=()
for _ in 1 2 3; do
  fastetl convert new.csv -o "$table" -p k -m append -t k=string &
  appends+=($!)
done
for append in "${appends[@]}"; do wait "$append"; done
assert_rows 40008
fastetl convert new.csv -o "$table" -p k -m overwrite
assert_rows 2
fastetl show "$table" | grep 'a/b 5%'

# A folder with files that are not Parquet is not overwritten.
assert_fails table.csv fastetl convert new.csv -o "$root/in" -m overwrite

# A single file is replaced, and equals the local one below the line with its name.
fastetl convert new.csv -o "$root/one.parquet" -m overwrite
fastetl convert "$root/in" -o "$root/one.parquet" -m overwrite
fastetl convert table.csv -o local.parquet
fastetl show local.parquet -n 60000 | tail -n +2 >local.txt
fastetl show "$root/one.parquet" -n 60000 | tail -n +2 >remote.txt
cmp local.txt remote.txt
test -z "$(leftovers)"

# A run that is killed in mid-upload changes nothing, and the next run cleans up after it.
mkfifo feed
fastetl convert feed -o "$table" -m overwrite --raw -c uncompressed &
run=$!
exec 3>feed
echo n,note >&3
until is_uploading; do random_rows 40000 >&3; done
kill -9 $run
wait $run || true
assert_rows 2
fastetl convert new.csv -o "$table" -m ignore
test -z "$(leftovers)"

# Each input is loaded once, and a corrected one takes the place of its rows.
plain_table=$table
for format in $TABLE_FORMATS; do
  table=$root/lake/daily-$format
  load=(fastetl convert "$root/in" fix.csv -o "$table" -p k -m incremental --table-format "$format")
  printf 'n,k,note\n1,7,x\n2,1,x\n' >fix.csv
  "${load[@]}"
  "${load[@]}"
  assert_rows 60002
  printf 'n,k,note\n3,8,x\n' >fix.csv
  assert_fails 'fix.csv' "${load[@]}"
  "${load[@]}" --on-change replace
  assert_rows 60001

  table=$root/lake/upserted-$format
  upsert=(fastetl convert fix.csv -o "$table" -p k -m upsert --key n --table-format "$format")
  printf 'n,k,qty\n1,7,1\n2,1,1\n' >fix.csv
  "${upsert[@]}"
  # One key moves to another partition, one is new, and the columns change.
  printf 'n,k,qty,note\n1,8,1.5,x\n3,1,1,y\n' >fix.csv
  assert_fails 'evolve' "${upsert[@]}"
  "${upsert[@]}" --evolve
  assert_rows 3
done
table=$plain_table
