#!/bin/sh
# Checks records.txt against the signature, with a shell and OpenSSL 3 alone.
set -eu
export LC_ALL=C
{
    read -r previous
    while read -r number; do
        for field in recorded kind symbol body hash; do IFS= read -r "$field"; done
        found=$(printf '%s\n%s\n%s\n%s\n%s\n%s' \
            "$previous" "$number" "$recorded" "$kind" "$symbol" "$body" | openssl dgst -sha256 -r)
        [ "${found%% *}" = "$hash" ] || { echo "Record $number does not match its hash"; exit 1; }
        case $kind:$body in
            signed:*"\"hash\":\"$previous\""*) ;;
            signed:*) echo "Record $number signed other records than those before it"; exit 1 ;;
        esac
        previous=$hash last=$number
        : "${first=$number, of $recorded}"
    done
    [ -z "$number" ] || { echo "Text follows the last record"; exit 1; }
} < records.txt
echo "First record: $first"
echo "Head: $last:$previous"
printf 'mmbot journal head %s' "$last:$previous" > head.txt
openssl base64 -d -A -in signature.txt -out signature.bin
openssl pkeyutl -verify -pubin -inkey public-key.pem -rawin -in head.txt -sigfile signature.bin
