# shellcheck shell=bash
# Runs modes.sh on Azure, and then tries its other URLs and credentials.
root=az://lake
request() { "$(dirname "$0")/../services/azure-request" "$@"; }
list() { request GET "?restype=container&comp=list&prefix=$1"; }
leftovers() { list '' | grep -o '\.fastetl' || true; }
is_uploading() { list lake/.t | grep 'uploads-1' >/dev/null; }

request PUT /in/table.csv table.csv
source "$(dirname "$0")/modes.sh"

# Enough files to be deleted in a batch, and then a file of several blocks.
(echo n,k; seq 30 | sed 's/.*/&,&/') >many.csv
fastetl convert many.csv -o "$table" -p k -m overwrite
random_rows 60000 >rows.csv
(echo n,note; cat rows.csv) >large.csv
fastetl convert large.csv -o "$table" -m overwrite -c uncompressed
fastetl show "$table" --verify --rows 0
assert_rows 60000

# Every form of URL names the same table, so none may overwrite an input that another names.
spark_form=abfss://lake@$AZURE_STORAGE_ACCOUNT_NAME.dfs.core.windows.net
for table in abfs://lake/lake/t "$spark_form/lake/t"; do assert_rows 60000; done
assert_fails 'holds the input' fastetl convert "$spark_form/in" -o az://lake/in -m overwrite

# SQL reads and writes it, and a load knows its input under any of those URLs.
fastetl sql "SELECT count(*) AS n FROM 'az://lake/in/*.csv'" -o az://lake/count.parquet
fastetl sql "SELECT n FROM '$spark_form/count.parquet'" --format csv | grep -x 60000
request PUT /inbox/new.csv new.csv
table=az://lake/daily
for inbox in az://lake/inbox "$spark_form/inbox"; do fastetl convert "$inbox" -o $table -m incremental; done
assert_rows 2

table=az://lake/delta
for _ in 1 2; do fastetl convert new.csv -o $table -p k -m append --table-format delta; done
assert_rows 4

# Azure itself would drop a dot at the end of a folder's name.
printf 'n,k\n1,Acme Inc.\n' >dot.csv
for mode in error overwrite-partitions; do fastetl convert dot.csv -o az://lake/dot -p k -m $mode; done
list dot/ | grep -o 'k=Acme Inc%2E/' | wc -l | grep -x 1
fastetl show az://lake/dot | grep -F 'Acme Inc.'

# An endpoint in place of the emulator's switch, with the key and then with a signature.
table=az://lake/signed
(
  unset AZURE_STORAGE_USE_EMULATOR
  export AZURE_STORAGE_ENDPOINT=$AZURITE_BLOB_STORAGE_URL/$AZURE_STORAGE_ACCOUNT_NAME/
  fastetl convert new.csv -o "$table" -p k
  fastetl convert new.csv -o "$table" -p k -m overwrite
  assert_rows 2
  unset AZURE_STORAGE_ACCOUNT_KEY
  export AZURE_STORAGE_SAS_TOKEN=$FASTETL_TEST_AZURE_SAS
  fastetl convert new.csv -o "$table" -p k -m overwrite
  assert_rows 2
  AZURE_STORAGE_SAS_TOKEN=${FASTETL_TEST_AZURE_SAS%sig=*}sig=hunter2
  assert_fails 403 fastetl convert new.csv -o "$table" -m overwrite -v
  if grep hunter2 error.txt; then exit 1; fi
)

assert_fails ContainerNotFound fastetl convert new.csv -o az://pond/t
assert_fails ContainerNotFound fastetl show az://pond/t
test -z "$(leftovers)"
