#!/usr/bin/env bash
# Counts the words of a file, and groups those that have the same consonants in the same order.
declare -A count group

while read -ra words; do
    for word in "${words[@]}"; do
        if ((count[$word]++ == 0)); then
            group[${word//[aeiou]/}]+=" ${word^}"
        fi
    done
done <"$1"

for consonants in "${!group[@]}"; do
    for word in ${group[$consonants]}; do
        printf '%s %s %d\n' "$consonants" "$word" "${count[${word,}]}"
    done
done
