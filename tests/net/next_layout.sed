# Turns the headers of maps/ into those of a later release, in which keys, values and places differ.
s/^#define LAYOUT_VERSION \(.*\)/#define LAYOUT_VERSION (\1 + 1)/
s/^\t__u64 seed;/\t__u64 added[3];\n&/
s/^\tstruct stats stats;.*/&\n\t__u64 added[8];/
/^struct \(settings\|bank_meta\) {/a\	__u64 added;
/^struct \(route_value\|device_value\) {/,/^};/s/^};/\t__u64 added;\n&/
/^enum index_space {/a\	INDEX_ADDED,
