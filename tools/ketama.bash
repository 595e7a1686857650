# Bash completion for ketama. Commands and options are read from the tool's own --help.

# _ketama_offer: offers the lines of standard input that start as the word being typed does.
_ketama_offer() {
    local candidate kept=
    # Outside quotes, readline replaces only what follows the word's last : or =.
    if [[ ${COMP_WORDS[COMP_CWORD]-} != [\"\']* && $COMP_WORDBREAKS == *[:=]* ]]; then
        kept=${typed%"${typed##*["${COMP_WORDBREAKS//[^:=]/}"]}"}
    fi
    while IFS= read -r candidate; do
        if [[ -n $candidate && $candidate == "$typed"* ]]; then
            COMPREPLY+=("${candidate#"$kept"}")
        fi
    done
}

# _ketama_offer_files [LEAD]: LEAD is an "--option=" that the word starts with.
_ketama_offer_files() {
    local lead=${1-}
    compopt -o filenames 2>/dev/null
    _ketama_offer < <(compgen -f -P "$lead" -- "${typed#"$lead"}")
}

# Another program's name, and after that, files.
_ketama_offer_command() {
    if ((operands > 0)) || [[ $typed == */* ]]; then
        _ketama_offer_files
    else
        _ketama_offer < <(compgen -c -- "$typed" | sort -u)
    fi
}

# Readline puts the answer on the command line as it is, so quote what a shell would act on.
_ketama_offer_servers() {
    local i
    _ketama_offer < <("$tool" check --json ${config:+"--config=${config/#\~\//$HOME/}"} 2>/dev/null |
        sed -nE '/^  "addresses": /,/^  ]/s/^    "(.*)",?$/\1/p')
    for i in "${!COMPREPLY[@]}"; do
        printf -v "COMPREPLY[$i]" %q "${COMPREPLY[i]}"
    done
}

# _ketama_value_of OPTION: prints what the help calls its value; nothing for a flag.
_ketama_value_of() {
    local pattern=$'\n'"  (-., )?${1/#-c/--config} ([^ [:cntrl:]]+)"
    if [[ $1 =~ ^-[-a-z0-9]+$ && $help =~ $pattern ]]; then
        printf '%s\n' "${BASH_REMATCH[2]}"
    fi
}

# _ketama_offer_values OPTION [LEAD]: files, or the forms that the option's help lists.
_ketama_offer_values() {
    local lead=${2-} forms
    case $(_ketama_value_of "$1") in
    *FILE) _ketama_offer_files "$lead" ;;
    FORM)
        forms=$(sed -nE "s/^  $1 FORM +//; T; s/,| or//g; p" <<<"$help")
        _ketama_offer < <(compgen -P "$lead" -W "$forms")
        ;;
    esac
}

# Joins again the words that readline has split at : and =, as far as the cursor.
_ketama_split_line() {
    local rest=${COMP_LINE:0:COMP_POINT} word i
    for ((i = 0; i <= COMP_CWORD; i++)); do
        if ((i == 0)) || [[ $rest == [[:space:]]* ]]; then
            words+=("")
        fi
        rest=${rest#"${rest%%[![:space:]]*}"}
        word=${COMP_WORDS[i]-}
        words[-1]+=${rest:0:${#word}}
        rest=${rest:${#word}}
    done
}

# Sorts the finished words into the command's name, its options and its operands.
_ketama_read_words() {
    local word
    for word in "${words[@]:1:${#words[@]}-2}"; do
        if [[ -n $wanted ]]; then
            [[ $previous == -c || $previous == --config ]] && config=$word
            wanted=
        elif [[ -z $options_ended && $word == -* ]]; then
            case $word in
            --) options_ended=yes ;;
            --config=*) config=${word#*=} ;;
            -c | --config) wanted=FILE ;;
            *) wanted=$(_ketama_value_of "$word") ;;
            esac
        elif [[ -n $help ]]; then
            ((++operands))
            # What follows another program's name is that program's.
            [[ ${help%%$'\n'*} == *COMMAND...* ]] && options_ended=yes
        elif [[ $word != help ]]; then
            name+=("$word")
            if grep -qxF -e "${name[*]}" <<<"$commands"; then
                help=$("$tool" "${name[@]}" --help 2>/dev/null)
            fi
        fi
        previous=$word
    done
}

# Prints the word that comes next in each command whose name has begun so.
_ketama_next_words() {
    local command
    while read -ra command; do
        if [[ ${command[*]:0:${#name[@]}} == "${name[*]}" ]]; then
            printf '%s\n' "${command[${#name[@]}]-}"
        fi
    done <<<"$commands"
}

# Prints what the usage line calls the operand that is being typed.
_ketama_operand() {
    local usage=${help%%$'\n'*} names
    usage=${usage#*\[options\]}
    read -ra names <<<"${usage//[][]/}"
    if ((operands < ${#names[@]})); then
        printf '%s\n' "${names[operands]%...}"
    elif [[ $usage == *...* ]]; then
        printf '%s\n' "${names[-1]%...}"
    fi
}

_ketama() {
    local IFS=$' \t\n' words=() name=() help='' wanted='' previous='' config=''
    local options_ended='' operands=0 tool=${1/#\~\//$HOME/} typed commands
    COMPREPLY=()
    _ketama_split_line
    words=("${words[@]//[\\\"\']/}") # quoting is dropped, never evaluated
    typed=${words[-1]}
    commands=$("$tool" --help 2>/dev/null | sed -nE 's/^  ([a-z-]+( [a-z-]+)?)  .*/\1/p')
    _ketama_read_words

    if [[ -n $wanted ]]; then
        case $wanted in
        *FILE) _ketama_offer_files ;;
        *) _ketama_offer_values "$previous" ;;
        esac
    elif [[ -z $options_ended && $typed == --*=* ]]; then
        _ketama_offer_values "${typed%%=*}" "${typed%%=*}="
    elif [[ -z $help && $typed == -* ]]; then
        _ketama_offer <<<$'--config\n--help\n--version'
    elif [[ -z $help ]]; then
        _ketama_offer < <(_ketama_next_words | sort -u)
    elif [[ -z $options_ended && $typed == -* ]]; then
        _ketama_offer < <(sed -nE 's/^  (-., )?(--[a-z0-9-]+).*/\2/p' <<<"$help")
    else
        case "${name[0]} $(_ketama_operand)" in
        *" SERVER" | "server OLD") _ketama_offer_servers ;;
        "server NEW") ;;
        *" COMMAND") _ketama_offer_command ;;
        *FILE | *" OLD" | *" NEW") _ketama_offer_files ;;
        esac
    fi
    return 0
}

complete -F _ketama ketama
