# shellcheck shell=bash
# What every store must do. The script that sources this sets $root, has put table.csv
# at $root/in/, and defines `litter`, which prints whatever runs have left behind.

rows() { fastetl show "$1" --json --rows 0 | python3 -c 'import json, sys; print(json.load(sys.stdin)["rows"])'; }
fails() { if "$@" 2>refusal; then return 1; fi; }
t=$root/lake/t
printf 'n,k,note\n7,2,x\n8,a/b 5%%,y\n' >new.csv
printf 'n,k,note\nseven,2,x\n' >bad.csv

fastetl convert "$root/in/*.csv" -o "$t" -p k
test "$(rows "$t")" = 60000
fails fastetl convert new.csv -o "$t" -p k
grep 'already exists' refusal
fastetl convert new.csv -o "$t" -p k -m ignore
fails fastetl convert bad.csv -o "$t" -p k -m append
fails fastetl convert bad.csv -o "$t" -p k -m overwrite -t n=int64
test "$(rows "$t")" = 60000
fastetl convert new.csv -o "$t" -p k -m overwrite-partitions -t k=string
test "$(rows "$t")" = 40002
seq 3 | xargs -P 3 -I{} fastetl convert new.csv -o "$t" -p k -m append -t k=string
test "$(rows "$t")" = 40008
fastetl convert new.csv -o "$t" -p k -m overwrite
test "$(rows "$t")" = 2
fastetl show "$t" | grep 'a/b 5%'
fails fastetl convert new.csv -o "$root/in" -m overwrite
grep 'table.csv' refusal

for input in new.csv "$root/in"; do fastetl convert "$input" -o "$root/one.parquet" -m overwrite; done
fastetl convert table.csv -o here.parquet
cmp <(fastetl show here.parquet -n 60000 | tail -n +2) <(fastetl show "$root/one.parquet" -n 60000 | tail -n +2)
test -z "$(litter)"

# A run that is killed while its file is on its way.
mkfifo feed
fastetl convert feed -o "$t" -m overwrite --raw -c uncompressed &
run=$!
exec 3>feed
echo n,note >&3
until under_way; do
  python3 -c 'import os; print("\n".join(f"{n},{os.urandom(100).hex()}" for n in range(40000)))' >&3
done
kill -9 $run
wait $run || true
test "$(rows "$t")" = 2
fastetl convert new.csv -o "$t" -m ignore
test -z "$(litter)"
