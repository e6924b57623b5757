# shellcheck shell=bash
# Runs modes.sh on S3, and then tries the limits that only S3 has.
root=s3://lake
request() { "$(dirname "$0")/../services/s3-request" "$@"; }
leftovers() {
  request GET '?uploads' | grep -o '<UploadId>' || true
  request GET '?prefix=lake/' | grep -o '\.fastetl' || true
  request GET '?prefix=.' | grep -o '\.fastetl' || true
}
is_uploading() { request GET '?prefix=lake/.t' | grep 'uploads-1' >/dev/null; }

# The empty objects with which the AWS console marks folders are not inputs.
request PUT /in/
request PUT /in/empty/
request PUT /in/table.csv table.csv
source "$(dirname "$0")/modes.sh"

# More files than one page of a listing holds.
(echo n,k; seq 1050 | sed 's/.*/&,&/') >many.csv
(ulimit -n 256; fastetl convert many.csv -o "$table" -p k -m overwrite)

# A file that is uploaded in several parts. `show` pads its cells with spaces.
random_rows 60000 >rows.csv
(echo n,note; cat rows.csv) >large.csv
fastetl convert large.csv -o "$table" -m overwrite -c uncompressed
fastetl show "$table" -n 60000 | tail -n 60000 | sed -E 's/^ +//; s/ +/,/' | cmp - rows.csv
assert_rows 60000

assert_fails NoSuchBucket fastetl convert new.csv -o s3://pond/t
test -z "$(leftovers)"
