# bash completion for gsrv6ctl. Every word comes from the binary's own help.
# shellcheck shell=bash

# The helpers see the locals of _gsrv6ctl: program, netns, command, help, cur and prev.

_gsrv6ctl_run() {
	"$program" "$@" 2>/dev/null
}

# The indented lines under a heading.
_gsrv6ctl_section() {
	awk -v heading="$1" 'index($0, heading) == 1 { on = 1; next } !/^ / { on = 0 } on'
}

# The usage lines, without the program and the command.
_gsrv6ctl_usage() {
	sed -E "/^\$/,\$d; s/^.*gsrv6ctl( \[-.\])* $command//" <<<"$help"
}

# What the usage puts after a keyword, if that is its value: DEV, or last|after-csid.
_gsrv6ctl_placeholder() {
	_gsrv6ctl_usage | tr -d '[' | tr ']' '\n' |
		awk -v key="$prev" '{ for (i = 1; i < NF; i++) if ($i == key) print $(i + 1) }' |
		grep -m1 -E '^[A-Z]|\|'
}

# The list that ends the description of a keyword. `encode` refers to that of `policy`.
_gsrv6ctl_choices() {
	{ echo "$help" && _gsrv6ctl_run help policy; } |
		awk -v key="  $prev " 'on && !/^   / { exit } index($0, key) == 1 { on = 1 } on' |
		tr '\n' ' ' | sed -E 's/^ *[^ ]+ +[^ ]+//; s/.*: //; s/one of//' | tr ',;()' ' '
}

_gsrv6ctl_devices() {
	ip "${netns[@]}" -o link 2>/dev/null | awk -F '[:@] ?' '$2 != "lo" { print $2 }'
}

_gsrv6ctl_keys() {
	_gsrv6ctl_run "${netns[@]}" "$1" show | awk '{ print $1 }'
}

_gsrv6ctl_values() {
	case $1 in
	DEV) _gsrv6ctl_devices ;;
	ACTION) _gsrv6ctl_section ACTION <<<"$help" | awk '{ print $1 }' ;;
	M | MODE | E | F,*) _gsrv6ctl_choices ;;
	*\|*) tr '|' '\n' <<<"$1" ;;
	NAME) [[ $prev != policy ]] || _gsrv6ctl_keys policy ;;
	esac
}

# $1 counts the arguments between the command and the cursor.
_gsrv6ctl_arguments() {
	local verbs
	verbs=$(_gsrv6ctl_usage | grep -oE '^ [a-z]+\|[a-z|]+' | tr '|' '\n')
	if [[ $verbs ]] && (($1 == 0)); then
		echo "$verbs"
	elif [[ $verbs ]] && (($1 == 1)); then
		[[ $prev == add || $prev == flush ]] || _gsrv6ctl_keys "$command"
	else
		_gsrv6ctl_usage | tr '][ ' '\n' | grep -E '^-?[a-z][a-z0-9-]*$'
		[[ $help != *DEV...* ]] || _gsrv6ctl_devices
	fi
}

_gsrv6ctl_commands() {
	_gsrv6ctl_run help | _gsrv6ctl_section Commands: | awk '{ print $1 }'
}

_gsrv6ctl_before_command() {
	if [[ $prev == -n || $prev == --netns ]]; then
		ip netns list 2>/dev/null | awk '{ print $1 }'
	elif [[ $cur == -* ]]; then
		_gsrv6ctl_run help | _gsrv6ctl_section Options: | grep -oE -- ' --?[A-Za-z]+'
	else
		_gsrv6ctl_commands
	fi
}

# Offers the words on standard input, after the last comma of a list. They are names that others
# chose, so they never pass through `compgen -W`, which would expand them.
_gsrv6ctl_offer() {
	local word head=${cur%"${cur##*,}"}
	while read -r word; do
		[[ $word && $head$word == "$cur"* ]] && printf -v word %q "$word" &&
			COMPREPLY+=("$head$word")
	done < <(tr -s ' ' '\n' | sort -u)
	__ltrim_colon_completions "$cur"
}

_gsrv6ctl() {
	local cur prev words cword program=${1/#\~/$HOME} netns=() command help value at
	_init_completion -n : || return

	for ((at = 1; at < cword; at++)); do
		case ${words[at]} in
		-n | --netns) ((++at < cword)) && netns=(-n "${words[at]}") ;;
		-*) ;;
		*) break ;;
		esac
	done
	if ((at >= cword)); then
		_gsrv6ctl_offer < <(_gsrv6ctl_before_command)
		return
	fi

	command=${words[at],,}
	help=$(_gsrv6ctl_run help "$command") || return
	((at + 1 == cword)) || value=$(_gsrv6ctl_placeholder)
	if [[ $command == help ]]; then
		_gsrv6ctl_offer < <(_gsrv6ctl_commands)
	elif [[ $value == FILE* || (! $value && $cur != -* && $help == *"|-"*) ]]; then
		_filedir
		[[ $value ]] || ((at + 1 == cword)) || _gsrv6ctl_offer < <(_gsrv6ctl_arguments 2)
	elif [[ $value ]]; then
		_gsrv6ctl_offer < <(_gsrv6ctl_values "$value")
	else
		_gsrv6ctl_offer < <(_gsrv6ctl_arguments $((cword - at - 1)))
	fi
}

complete -F _gsrv6ctl gsrv6ctl
