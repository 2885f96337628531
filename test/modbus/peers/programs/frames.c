/* The two ends of a stream of Modbus TCP writes, for measuring when its frames arrive.
 *
 *   receive LOG   confirms each "write single register", and appends to LOG the time
 *                 in ns at which the kernel received it
 *   send PORT     sleeps until each millisecond, and sends one
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { FRAME = 12, ARRIVALS = 1 << 20 };

static void must(int ok, const char *what)
{
    if (!ok) {
        perror(what);
        exit(1);
    }
}

static void real_time(int priority)
{
    must(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){priority}) == 0, "SCHED_FIFO");
}

static struct sockaddr_in loopback(int port)
{
    return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

static void receive(const char *path)
{
    /* See arrivals in frames.go. */
    struct {
        _Atomic int64_t count;
        int64_t at[ARRIVALS];
    } *log = mmap(NULL, sizeof *log, PROT_READ | PROT_WRITE, MAP_SHARED, open(path, O_RDWR), 0);
    must(log != MAP_FAILED, path);
    /* A device has a processor of its own, so the load must not delay its replies. */
    real_time(40);
    struct sockaddr_in address = loopback(0);
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    must(setsockopt(listener, SOL_SOCKET, SO_TIMESTAMPNS, &(int){1}, sizeof(int)) == 0, "SO_TIMESTAMPNS");
    must(bind(listener, (struct sockaddr *)&address, sizeof address) == 0 && listen(listener, 1) == 0, "listen");
    getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    dprintf(STDOUT_FILENO, "%d\n", ntohs(address.sin_port));
    for (;;) {
        int fd = accept(listener, NULL, NULL);
        must(fd >= 0, "accept");
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        for (;;) {
            char frame[FRAME];
            _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
            struct iovec part = {frame, FRAME};
            struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
            if (recvmsg(fd, &message, MSG_WAITALL) != FRAME || send(fd, frame, FRAME, MSG_NOSIGNAL) != FRAME)
                break;
            struct cmsghdr *stamp = CMSG_FIRSTHDR(&message);
            if (stamp && log->count < ARRIVALS) {
                struct timespec at;
                memcpy(&at, CMSG_DATA(stamp), sizeof at);
                log->at[log->count] = at.tv_sec * 1000000000LL + at.tv_nsec;
                log->count++;
            }
        }
        close(fd);
    }
}

static void send_for_ever(int port)
{
    struct sockaddr_in address = loopback(port);
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    must(connect(fd, (struct sockaddr *)&address, sizeof address) == 0, "connect");
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    real_time(56);
    mlockall(MCL_CURRENT);
    /* Like takt, it keeps the processors out of their deep idle states if it may. */
    int latency = open("/dev/cpu_dma_latency", O_WRONLY);
    must(latency < 0 || write(latency, &(int32_t){0}, sizeof(int32_t)) > 0, "cpu_dma_latency");
    dprintf(STDOUT_FILENO, "%d\n", port);
    struct timespec next;
    clock_gettime(CLOCK_MONOTONIC, &next);
    for (uint16_t n = 0;; n++) {
        uint8_t frame[FRAME] = {n >> 8, n, 0, 0, 0, 6, 1, 6, 0, 0, n >> 8, n}, replies[16 * FRAME];
        next.tv_nsec += 1000000;
        next.tv_sec += next.tv_nsec / 1000000000;
        next.tv_nsec %= 1000000000;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, NULL);
        must(send(fd, frame, FRAME, 0) == FRAME, "send");
        recv(fd, replies, sizeof replies, MSG_DONTWAIT);
    }
}

int main(int argc, char **argv)
{
    must(argc == 3, "usage");
    if (strcmp(argv[1], "send") == 0)
        send_for_ever(atoi(argv[2]));
    receive(argv[2]);
}
