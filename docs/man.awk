# Turns pages of the manual into one manual page, so that each fact is written once.
# It knows as much Markdown as those pages use. A table becomes a list, which suits a terminal.
# Variables: name, section, summary, version.

function inline(text,    out, pieces, count, i, label) {
    gsub(/\\\|/, "|", text)
    gsub(/\\/, "&e", text)
    while (match(text, /\[[^][]+\]\([^)]+\)/)) {
        label = substr(text, RSTART + 1, RLENGTH - 1)
        text = substr(text, 1, RSTART - 1) substr(label, 1, index(label, "](") - 1) substr(text, RSTART + RLENGTH)
    }
    count = split(text, pieces, /`|\*\*/)
    for (i = 1; i <= count; i++) {
        if (i % 2 == 0)
            gsub(/-/, "\\-", pieces[i])
        out = out (i % 2 ? pieces[i] : "\\fB\\%" pieces[i] "\\fR")
    }
    return "\\&" out
}

# A list has no column titles, so a cell gets its own where it could not be understood alone.
function cell(column, count,    text, needs_title) {
    text = cells[column]
    gsub(/\001/, "|", text)
    needs_title = text ~ /^[a-z]/ || (column > 2 && count > 4)
    if (needs_title && titles[column] !~ /Meaning|Title|Values/)
        text = titles[column] ": " text
    return inline(text)
}

function leave_block() {
    if (block == "code")
        print ".EE\n.RE"
    block = ""
}

BEGIN {
    printf ".TH %s %s \"\" \"Doorstep %s\"\n.ad l\n.SH NAME\n%s \\- %s\n", toupper(name), section, version, name, summary
}

/^$/ { leave_block(); next }

/^#/ {
    level = length($1)
    sub(/^#+ /, "")
    print level == 1 ? ".SH " toupper($0) : ".SS " $0
    after_heading = 1
    next
}

/^\|/ {
    line = $0
    gsub(/\\\|/, "\001", line)
    count = split(line, cells, / *\| */)
    if (block != "table")
        split(line, titles, / *\| */)
    else if (cells[2] !~ /^-+$/) {
        print ".TP\n" cell(2, count)
        lines = 0
        for (column = 3; column < count; column++)
            if (cells[column] != "")
                print (lines++ ? ".br\n" : "") cell(column, count)
    }
    block = "table"
    after_heading = 0
    next
}

/^    / && (block == "" || block == "code") {
    if (block == "")
        print (after_heading ? "" : ".PP\n") ".RS 4\n.EX"
    block = "code"
    after_heading = 0
    print inline(substr($0, 5))
    next
}

{
    if (match($0, /^(-|[0-9]+\.) /)) {
        print ".IP " ($1 == "-" ? "\\(bu" : $1) " 3"
        $0 = substr($0, RLENGTH + 1)
    } else if (block == "" && !after_heading) {
        print ".PP"
    }
    sub(/^ +/, "")
    block = "text"
    after_heading = 0
    print inline($0)
}

END {
    leave_block()
    print ".SH SEE ALSO"
    split("doorstep 1 doorstep.conf 5 doorstep-ldap 5", pages, " ")
    for (i = 1; i < 6; i += 2)
        if (pages[i] != name)
            print "\\fB" pages[i] "\\fR(" pages[i + 1] "),"
    print "and the rest of the manual, usually in /usr/share/doc/doorstep."
}
