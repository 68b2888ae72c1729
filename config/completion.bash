# Completion for doorstep. Commands and flags come from its --help.

_doorstep() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} command=() words=

    [[ $COMP_CWORD -gt 1 && ${COMP_WORDS[1]} == [a-z]* ]] && command=("${COMP_WORDS[1]}")
    case $previous in
    --to) words="rfc822 mail11 x400" ;;
    --protocol) words="lda lmtp" ;;
    --ret) words="hdrs full" ;;
    --notify) words="never success failure delay" ;;
    --disposition) words="processed dispatched deleted" ;;
    --action) words="failed delivered relayed expanded" ;;
    report) words="mdn dsn read" ;;
    sieve) words="check test" ;;
    import) words="dovecot" ;;
    esac
    if [[ $current == -* ]]; then
        words=$("$1" "${command[@]}" --help </dev/null 2>/dev/null | awk '/^  -/ { print $1 }')
    elif [[ $COMP_CWORD -eq 1 ]]; then
        words=$("$1" --help </dev/null 2>/dev/null | awk '/^  doorstep / { print $2 }')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _doorstep doorstep
