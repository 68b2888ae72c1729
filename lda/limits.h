/* Bounds on hostile input, all well above real mail. The manual lists them. */
#pragma once

#define LIMIT_MESSAGE_SIZE (4LL << 30)

enum {
    LIMIT_HEADER_SIZE = 8 << 20,
    LIMIT_HEADER_FIELDS = 100000,
    LIMIT_ADDRESS_LENGTH = 900, /* so that a field that holds one fits a line of 998 */
    LIMIT_ENTRY_SIZE = 8 << 20,
    LIMIT_MATCHES = 100,
    LIMIT_GROUP_MEMBERS = 200000,
    LIMIT_REPLY_DAYS = 3650,
    LIMIT_REPLY_TEXT = 480, /* so that an SMTP reply has at most 512 bytes */
    LIMIT_TEXT_FILE = 1 << 20,
};
