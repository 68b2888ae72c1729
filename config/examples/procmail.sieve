# As sieve.default, this gives procmail the mail of users who have no Sieve script yet.
# If your mailbox_command had more arguments, such as DEFAULT=Maildir/, add them to the last line.
require ["envelope", "subaddress", "variables", "vnd.dovecot.pipe"];

set "from" "MAILER-DAEMON";
if envelope :matches "from" "?*" {
    set "from" "${0}";
}
if envelope :detail :matches "to" "*" {
    set "detail" "${0}";
}
pipe "procmail" ["-f", "${from}", "-a", "${detail}"];
