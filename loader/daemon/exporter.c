#include "daemon/exporter.h"

#include "base/cleanup.h"
#include "node/open.h"
#include "service/acceptor.h"
#include "service/log.h"
#include "service/worker.h"

#define MAX_CLIENTS 16
#define REQUEST_BYTES 8192
#define BYTES_PER_TURN (64 * 1024UL)
#define CLIENT_LIFETIME (30 * SECOND)

enum phase {
	PHASE_FREE,
	PHASE_READING,
	PHASE_WAITING,
	PHASE_WRITING
};

/* One rendering of the metrics, shared by the clients that waited for it. */
struct page {
	char *text;
	size_t length;
	unsigned int users;
};

struct client {
	enum phase phase;
	struct watch watch;
	struct timer expiry;
	char head[REQUEST_BYTES]; /* the request's, and then the response's */
	size_t head_length, sent;
	bool wants_page; /* GET, not HEAD */
	struct page *page;
};

static struct {
	struct loop *loop;
	struct acceptor acceptor;
	struct client clients[MAX_CLIENTS];
	page_writer *write;
	struct job job;
	struct page *rendering; /* the worker's while it is not NULL */
	struct log_trouble trouble;
} exporter;

static void page_release(struct page *page)
{
	if (!page || --page->users)
		return;
	free(page->text);
	free(page);
}

static void hang_up(void *data)
{
	struct client *client = data;

	if (client->phase == PHASE_FREE)
		return;
	timer_cancel(exporter.loop, &client->expiry);
	loop_unwatch(exporter.loop, &client->watch);
	close(client->watch.fd);
	page_release(client->page);
	*client = (struct client){ 0 };
}

static void enter_phase(struct client *client, enum phase phase, uint32_t events)
{
	client->phase = phase;
	if (loop_watch(exporter.loop, &client->watch, events))
		hang_up(client);
}

/* @status may end with more header lines. @page may be NULL. */
static void respond(struct client *client, const char *status, struct page *page)
{
	client->head_length = snprintf(client->head, sizeof(client->head),
				       "HTTP/1.1 %s\r\n"
				       "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
				       "Content-Length: %zu\r\n"
				       "Connection: close\r\n\r\n",
				       status, page ? page->length : 0);
	if (page && client->wants_page) {
		client->page = page;
		page->users++;
	}
	enter_phase(client, PHASE_WRITING, EPOLLOUT);
}

static int render(void *unused __attribute__((unused)))
{
	CLEANUP(node_release) struct node *node = NULL;
	CLEANUP(tables_release) struct tables *tables = NULL;
	int err = node_open(NODE_READ, &node) ?: tables_open(node, &tables);
	FILE *stream;
	bool failed;

	if (err)
		return err;
	stream = open_memstream(&exporter.rendering->text, &exporter.rendering->length);
	if (!stream)
		return fail_system(errno, "cannot hold the metrics");
	err = exporter.write(stream, tables);
	failed = ferror(stream);
	return fclose(stream) || failed ? fail_system(ENOMEM, "cannot hold the metrics") : err;
}

static void rendered(void *unused __attribute__((unused)), int err)
{
	log_result(&exporter.trouble, "metrics", err);
	for (struct client *client = exporter.clients; client < exporter.clients + MAX_CLIENTS;
	     client++)
		if (client->phase == PHASE_WAITING)
			respond(client, err ? "503 Service Unavailable" : "200 OK",
				err ? NULL : exporter.rendering);
	page_release(exporter.rendering);
	exporter.rendering = NULL;
}

static void wait_for_page(struct client *client)
{
	if (!exporter.rendering) {
		exporter.rendering = calloc(1, sizeof(*exporter.rendering));
		if (!exporter.rendering) {
			hang_up(client);
			return;
		}
		exporter.rendering->users = 1;
		worker_submit(&exporter.job);
	}
	enter_phase(client, PHASE_WAITING, 0);
}

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

static void serve_request(struct client *client)
{
	const char *target = strchrnul(client->head, ' ');

	client->wants_page = starts_with(client->head, "GET ");
	if (!client->wants_page && !starts_with(client->head, "HEAD "))
		respond(client, "405 Method Not Allowed\r\nAllow: GET, HEAD", NULL);
	else if (starts_with(target, " /metrics ") || starts_with(target, " /metrics?"))
		wait_for_page(client);
	else
		respond(client, "404 Not Found", NULL);
}

static void read_request(struct client *client)
{
	size_t room = sizeof(client->head) - 1 - client->head_length;
	ssize_t count = recv(client->watch.fd, client->head + client->head_length, room, 0);

	if (count <= 0) {
		if (!count || errno != EAGAIN)
			hang_up(client);
		return;
	}
	client->head_length += count;
	if (strstr(client->head, "\n\r\n") || strstr(client->head, "\n\n"))
		serve_request(client);
	else if ((size_t)count == room)
		respond(client, "431 Request Header Fields Too Large", NULL);
}

static void write_response(struct client *client)
{
	size_t total = client->head_length + (client->page ? client->page->length : 0);
	bool in_page = client->page && client->sent >= client->head_length;
	size_t left = (in_page ? total : client->head_length) - client->sent;
	const char *next = in_page ? client->page->text + (client->sent - client->head_length)
				   : client->head + client->sent;
	ssize_t count = send(client->watch.fd, next, left < BYTES_PER_TURN ? left : BYTES_PER_TURN,
			     MSG_NOSIGNAL);

	if (count > 0)
		client->sent += count;
	if (client->sent == total || (count < 0 && errno != EAGAIN))
		hang_up(client);
}

static void serve_client(void *data)
{
	struct client *client = data;

	if (client->phase == PHASE_READING)
		read_request(client);
	else if (client->phase == PHASE_WRITING)
		write_response(client);
	else
		hang_up(client);
}

/* The oldest makes room, so that idle connections cannot lock a scraper out. */
static struct client *vacate_client(void)
{
	struct client *oldest = exporter.clients;

	for (int i = 1; i < MAX_CLIENTS; i++)
		if (exporter.clients[i].expiry.due < oldest->expiry.due)
			oldest = &exporter.clients[i];
	hang_up(oldest);
	return oldest;
}

static void accept_client(void *unused __attribute__((unused)), int fd)
{
	struct client *client = vacate_client();

	client->watch = (struct watch){ .fd = fd, .ready = serve_client, .data = client };
	client->expiry = (struct timer){ .expired = hang_up, .data = client };
	timer_set(exporter.loop, &client->expiry, loop_now() + CLIENT_LIFETIME);
	enter_phase(client, PHASE_READING, EPOLLIN);
}

static int listen_on(const struct listen_address *address)
{
	int fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	bool ip6 = address->any.sa_family == AF_INET6;
	int on = 1, err;

	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) &&
	    !(ip6 && setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on))) &&
	    !bind(fd, &address->any, ip6 ? sizeof(address->ip6) : sizeof(address->ip4)) &&
	    !listen(fd, SOMAXCONN))
		return fd;
	err = fail_system(errno, "cannot serve metrics on %s", address->text);
	close_descriptor(&fd);
	return err;
}

int exporter_start(struct loop *loop, const struct listen_address *address, page_writer *write)
{
	int fd = listen_on(address);

	if (fd < 0)
		return fd;
	exporter.loop = loop;
	exporter.write = write;
	exporter.job = (struct job){ .work = render, .done = rendered };
	exporter.acceptor = (struct acceptor){ .loop = loop, .accepted = accept_client };
	log_line("metrics: serving http://%s/metrics", address->text);
	return acceptor_open(&exporter.acceptor, fd);
}
