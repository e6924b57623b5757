# shellcheck shell=bash
root=s3://lake
request() {
  python3 - "$1" "$AWS_ENDPOINT_URL/lake$2" "${3:-/dev/null}" <<'PYTHON'
import sys, urllib.request
method, url, body = sys.argv[1:]
request = urllib.request.Request(url, open(body, "rb").read(), {"Content-Type": "text/csv"}, method=method)
print(urllib.request.urlopen(request).read().decode())
PYTHON
}
uploads() { request GET '?uploads' | grep -o '<UploadId>' || true; }
litter() { uploads; request GET '?prefix=lake/' | grep -o '\.fastetl' || true; request GET '?prefix=.' | grep -o '\.fastetl' || true; }
under_way() { request GET '?prefix=lake/.t' | grep 'uploads-1' >/dev/null; }

# A folder's marker, as the AWS console makes it, is no input.
request PUT /in/
request PUT /in/empty/
request PUT /in/table.csv table.csv
source "$(dirname "$0")/modes.sh"

# More files than one page of a listing holds, and a file of several parts.
(echo n,k; seq 1050 | sed 's/.*/&,&/') >many.csv
(ulimit -n 256; fastetl convert many.csv -o "$t" -p k -m overwrite)
python3 -c 'import os; print("n,note"); print("\n".join(f"{n},{os.urandom(100).hex()}" for n in range(60000)))' >large.csv
fastetl convert large.csv -o "$t" -m overwrite -c uncompressed
cmp <(fastetl show "$t" -n 60000 | tail -n 60000 | awk '{ print $1 "," $2 }') <(tail -n +2 large.csv)
test "$(rows "$t")" = 60000
fails fastetl convert new.csv -o s3://pond/t
grep NoSuchBucket refusal
test -z "$(litter)"
