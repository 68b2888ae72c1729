#include "lda/service/channel.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lda/directory/wire.h"
#include "lda/system/file.h"
#include "lda/system/log_output.h"

/* A worker has fewer descriptors than USUAL_DESCRIPTORS, apart from those of link sources. */
enum { PATIENCE_SECONDS = 5, USUAL_DESCRIPTORS = 128 };

struct head {
    uint64_t kind, length;
};

union attachment {
    struct cmsghdr head;
    char space[CMSG_SPACE(sizeof(int))];
};

pid_t channel_fork(int *fd, int kept, int also_kept)
{
    struct timeval patience = {PATIENCE_SECONDS};
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return -1;
    setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(ends[0], SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);

    pid_t pid = fork();
    if (pid != 0) {
        file_drop(&ends[1]);
        if (pid < 0)
            file_drop(&ends[0]);
        *fd = ends[0];
        return pid;
    }
    *fd = ends[1];

    int last = MAX(MAX(*fd, USUAL_DESCRIPTORS), MAX(kept, also_kept));
    for (int other = STDERR_FILENO + 1; other <= last; other++)
        if (other != *fd && other != kept && other != also_kept && !log_uses_descriptor(other))
            close(other);
    closefrom(last + 1);
    return 0;
}

bool channel_send(int fd, struct packet packet)
{
    union {
        const void *readable;
        void *writable;
    } body = {packet.body.data};
    struct head head = {packet.kind, packet.body.length};
    struct iovec pieces[] = {{&head, sizeof head}, {body.writable, head.length}};
    struct msghdr message = {.msg_iov = pieces, .msg_iovlen = COUNT(pieces)};
    union attachment attached = {.space = ""};

    if (packet.fd >= 0) {
        attached.head.cmsg_len = CMSG_LEN(sizeof(int));
        attached.head.cmsg_level = SOL_SOCKET;
        attached.head.cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(&attached.head), &packet.fd, sizeof(int));
        message.msg_control = &attached;
        message.msg_controllen = sizeof attached;
    }
    return sendmsg(fd, &message, MSG_NOSIGNAL) == (ssize_t)(sizeof head + head.length);
}

bool channel_receive(int fd, struct arena *arena, struct packet *packet)
{
    struct head head;
    union attachment attached = {.space = ""};
    struct msghdr message = {.msg_iov = &(struct iovec){&head, sizeof head},
                             .msg_iovlen = 1,
                             .msg_control = &attached,
                             .msg_controllen = CMSG_LEN(sizeof(int))};
    ssize_t got;

    do
        got = recvmsg(fd, &message, MSG_CMSG_CLOEXEC);
    while (got < 0 && (errno == EINTR || errno == EAGAIN));
    *packet = (struct packet){.fd = -1};
    if (got > 0 && attached.head.cmsg_type == SCM_RIGHTS)
        memcpy(&packet->fd, CMSG_DATA(&attached.head), sizeof(int));

    bool ok = got == sizeof head && !(message.msg_flags & MSG_CTRUNC) &&
              head.kind <= PACKET_READY && head.length <= WIRE_ANSWER_LIMIT;
    if (ok) {
        char *body = arena_alloc(arena, head.length + 1);

        packet->kind = (enum packet_kind)head.kind;
        packet->body = (struct bytes){body, head.length};
        ok = head.length == 0 || recv(fd, body, head.length, MSG_WAITALL) == (ssize_t)head.length;
    }
    if (!ok)
        file_drop(&packet->fd);
    return ok;
}
