# shellcheck shell=bash
# Bash completion for hyla. Commands, flags, models and settings all come from the program's own help.

_hyla_ask() { "${COMP_WORDS[0]/#\~/$HOME}" "$@" 2>/dev/null; }

_hyla_commands() { _hyla_ask --help | sed -n 's/^  \([a-z]\+\) .*/\1/p'; }

_hyla_models() { _hyla_ask models | cut -d' ' -f1; }

# The choices of a setting, or nothing.
_hyla_values() {
    if [ "$1" = model ]; then _hyla_models; fi
    _hyla_ask help settings | awk -F': ' -v path="$1" '$1 == path { print $2 }' |
        sed -nE 's/ \[.*//; s/^one of //; /^[a-z_]+((,| or) [a-z_]+)+$/ { s/,| or / /g; p }'
}

# Settings as PATH=, with the parameters of a bundled model among the given words. A file would be compiled.
_hyla_paths() {
    local model
    _hyla_ask help settings | sed -nE 's/^([a-z_.]+): .*/\1=/p; s/^([a-z_.]+\.)NAME: .*/\1/p'
    for model in $(_hyla_models); do
        [[ " $* " != *" $model "* ]] ||
            _hyla_ask models "$model" | sed -nE '/^Parameters/,/^$/ s/^  (\w+).*/params.\1=/p'
    done
}

# Prints what may stand for the last of the words typed after "hyla". Nothing means a file's name.
_hyla_candidates() {
    local word=${*: -1} previous=${*: -2:1} help
    case $#:$1 in
    1:*) _hyla_commands && echo help --help --version && return ;;
    2:help) _hyla_commands && echo settings && return ;;
    esac
    help=$(_hyla_ask help "$1")
    if [[ $previous == --@(set|vary) && $word == *=* ]]; then
        _hyla_values "${word%%=*}"
    elif [[ $previous == --@(set|vary) ]]; then
        _hyla_paths "$@"
    elif [[ $word == --*=* ]]; then
        word=${word#--} && _hyla_values "${word%%=*}"
    elif [[ $previous == --* && $help =~ "  $previous "[^\ ] ]]; then
        _hyla_values "${previous#--}"
    elif [[ $word == -* ]]; then
        sed -nE 's/^  (--[a-z-]+).*/\1/p' <<<"$help" && echo --help
    elif [[ $1 == models || ${help%%$'\n'*} == *@(MODEL|SCENARIO)* ]]; then
        _hyla_models
    fi
}

_hyla() {
    local words line=${COMP_LINE:0:COMP_POINT}
    # COMP_WORDS is also split at each "=".
    read -ra words <<<"$line"
    [[ $line != *' ' ]] || words+=('')
    mapfile -t COMPREPLY < <(compgen -W "$(_hyla_candidates "${words[@]:1}")" -- "${words[-1]##*=}")
    if [[ ${COMPREPLY[0]-} == *[=.] ]]; then
        compopt -o nospace 2>/dev/null
    elif [[ ${#COMPREPLY[@]} -gt 0 ]] && _hyla_models | grep -qxF -e "${COMPREPLY[0]}"; then
        # A file may stand wherever a bundled model may.
        compopt -o filenames 2>/dev/null
        mapfile -t -O ${#COMPREPLY[@]} COMPREPLY < <(compgen -f -- "${words[-1]##*=}")
    fi
    return 0
}

complete -o default -F _hyla hyla
