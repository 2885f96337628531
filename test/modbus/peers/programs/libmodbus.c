/* A server, with a thread for each connection, and a client on libmodbus.
 *
 *   server TABLES PORT|TTY SIZE DELAY_US CHURN [UNIT...]
 *   client PORT CONNECTIONS
 */
#include <errno.h>
#include <fcntl.h>
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

/* The file that the test has mapped too; see memory in server.go. */
static struct {
    uint8_t coils[65536], discretes[65536];
    uint16_t holdings[65536], inputs[65536];
    _Atomic int64_t requests, written_at;
} *shared;

static modbus_mapping_t mapping;
static int delay_us, churn, absent[256];

static void must(int ok, const char *what)
{
    if (!ok) {
        fprintf(stderr, "%s: %s\n", what, modbus_strerror(errno));
        exit(1);
    }
}

static int serve_one(modbus_t *ctx)
{
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    int size = modbus_receive(ctx, request);
    if (size <= 0)
        return size;
    const uint8_t *pdu = request + modbus_get_header_length(ctx);
    if (absent[pdu[-1]])
        return modbus_reply_exception(ctx, request, MODBUS_EXCEPTION_GATEWAY_TARGET);
    if (delay_us)
        usleep(delay_us);
    if (churn && pdu[0] == MODBUS_FC_READ_INPUT_REGISTERS)
        for (int i = 0; i < pdu[4]; i++)
            shared->inputs[(uint16_t)(MODBUS_GET_INT16_FROM_INT8(pdu, 1) + i)]++;
    if (pdu[0] > MODBUS_FC_READ_INPUT_REGISTERS) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        shared->written_at = now.tv_sec * 1000000000LL + now.tv_nsec;
    }
    shared->requests++;
    return modbus_reply(ctx, request, size, &mapping);
}

static void *serve_connection(void *fd)
{
    modbus_t *ctx = modbus_new_tcp("127.0.0.1", 0);
    modbus_set_socket(ctx, (intptr_t)fd);
    while (serve_one(ctx) >= 0)
        ;
    modbus_close(ctx);
    modbus_free(ctx);
    return NULL;
}

static void serve_tcp(int port)
{
    struct sockaddr_in address;
    int listener = modbus_tcp_listen(modbus_new_tcp("127.0.0.1", port), 128);
    must(listener >= 0, "listen");
    getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    dprintf(STDOUT_FILENO, "%d\n", ntohs(address.sin_port));
    for (;;) {
        pthread_t thread;
        intptr_t fd = accept(listener, NULL, NULL);
        must(fd >= 0, "accept");
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        must(pthread_create(&thread, NULL, serve_connection, (void *)fd) == 0, "thread");
        pthread_detach(thread);
    }
}

static void serve_rtu(const char *tty)
{
    modbus_t *ctx = modbus_new_rtu(tty, 115200, 'N', 8, 1);
    must(modbus_set_slave(ctx, 1) == 0 && modbus_connect(ctx) == 0 && modbus_flush(ctx) >= 0, tty);
    dprintf(STDOUT_FILENO, "%s\n", tty);
    for (;;)
        must(serve_one(ctx) >= 0 || errno == ETIMEDOUT || errno > MODBUS_ENOBASE, tty);
}

static int server_port;

static void *read_for_ever(void *block)
{
    uint16_t registers[MODBUS_MAX_READ_REGISTERS];
    modbus_t *ctx = modbus_new_tcp("127.0.0.1", server_port);
    must(modbus_set_response_timeout(ctx, 30, 0) == 0 && modbus_connect(ctx) == 0, "connect");
    for (;;)
        must(modbus_read_input_registers(ctx, (intptr_t)block * MODBUS_MAX_READ_REGISTERS, MODBUS_MAX_READ_REGISTERS, registers) > 0, "read");
}

static void client(int port, int connections)
{
    server_port = port;
    for (intptr_t block = 1; block < connections; block++)
        must(pthread_create(&(pthread_t){0}, NULL, read_for_ever, (void *)block) == 0, "thread");
    dprintf(STDOUT_FILENO, "%d\n", port);
    read_for_ever(0);
}

int main(int argc, char **argv)
{
    if (strcmp(argv[1], "client") == 0)
        client(atoi(argv[2]), atoi(argv[3]));

    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, open(argv[2], O_RDWR), 0);
    must(shared != MAP_FAILED, argv[2]);
    int size = atoi(argv[4]);
    mapping = (modbus_mapping_t){
        .nb_bits = size, .tab_bits = shared->coils,
        .nb_input_bits = size, .tab_input_bits = shared->discretes,
        .nb_registers = size, .tab_registers = shared->holdings,
        .nb_input_registers = size, .tab_input_registers = shared->inputs,
    };
    delay_us = atoi(argv[5]);
    churn = strcmp(argv[6], "true") == 0;
    for (int unit = 0; unit < 256; unit++)
        absent[unit] = argc > 7;
    for (int i = 7; i < argc; i++)
        absent[(uint8_t)atoi(argv[i])] = 0;
    if (argv[3][0] == '/')
        serve_rtu(argv[3]);
    serve_tcp(atoi(argv[3]));
}
