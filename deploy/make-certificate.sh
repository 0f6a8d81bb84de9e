#!/bin/sh
# Writes FOLDER/cert.pem and FOLDER/key.pem: one certificate that the scheduler, the workers and the client all hold.
# Whoever has the key can run code on the cluster.
set -eu
folder=${1:?usage: make-certificate.sh FOLDER}
umask 077
mkdir -p "$folder"
openssl req -x509 -newkey rsa:3072 -nodes -days 90 -subj /CN=sweep -keyout "$folder/key.pem" -out "$folder/cert.pem"
