require ["fileinto", "imap4flags"];

if header :contains "Subject" "order" {
    fileinto :flags "\\Flagged" "Orders";
}
