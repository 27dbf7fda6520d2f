#include "daemon/exporter.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <event2/listener.h>

#include "base/cleanup.h"
#include "node/transaction.h"
#include "service/acceptor.h"
#include "service/log.h"
#include "service/worker.h"

#define MAX_CLIENTS 16
#define REQUEST_BYTES 8191
#define CLIENT_LIFETIME (30 * SECOND)
#define CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* evhttp limits neither the number of connections nor their total time, so each has a slot here. */
struct client {
	struct evhttp_connection *connection; /* NULL in a free slot */
	struct evhttp_request *waiting;	      /* for the worker to render the page */
	uint64_t accepted_at;
	size_t received;
	struct event expiry;
};

static struct {
	struct evhttp *http;
	struct evconnlistener *listener;
	struct event resume;	      /* enables the listener again */
	struct bufferevent *newcomer; /* accepted, and not yet in a slot */
	struct client clients[MAX_CLIENTS];
	page_writer *write;
	struct log_trouble trouble;
	bool rendering; /* the worker owns the members below */
	struct job job;
	char *text;
	size_t length;
} exporter;

/* @page may be NULL. Its memory is shared with the reply, not copied. */
static void respond(struct evhttp_request *request, int status, struct evbuffer *page)
{
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
	char length[24];

	snprintf(length, sizeof(length), "%zu", page ? evbuffer_get_length(page) : 0);
	evhttp_add_header(headers, "Content-Type", CONTENT_TYPE);
	evhttp_add_header(headers, "Content-Length", length);
	evhttp_add_header(headers, "Connection", "close");
	if (page && evhttp_request_get_command(request) == EVHTTP_REQ_GET)
		evbuffer_add_buffer_reference(evhttp_request_get_output_buffer(request), page);
	evhttp_send_reply(request, status, NULL, NULL);
}

static int render(void *data UNUSED)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	int err = transaction_open(NODE_READ, &txn);
	FILE *stream;
	bool failed;

	if (err)
		return err;
	stream = open_memstream(&exporter.text, &exporter.length);
	if (!stream)
		return fail_system(errno, "cannot hold the metrics");
	err = exporter.write(stream, txn.tables);
	failed = ferror(stream);
	return fclose(stream) || failed ? fail_system(ENOMEM, "cannot hold the metrics") : err;
}

static void rendered(void *data UNUSED, int err)
{
	struct evbuffer *page = evbuffer_new();

	if (!err && (!page || evbuffer_add(page, exporter.text, exporter.length)))
		err = fail_system(ENOMEM, "cannot hold the metrics");
	log_result(&exporter.trouble, "metrics", err);
	for (int i = 0; i < MAX_CLIENTS; i++) {
		struct evhttp_request *request = exporter.clients[i].waiting;

		exporter.clients[i].waiting = NULL;
		if (request)
			respond(request, err ? HTTP_SERVUNAVAIL : HTTP_OK, err ? NULL : page);
	}
	if (page)
		evbuffer_free(page);
	free(exporter.text);
	exporter.text = NULL;
	exporter.rendering = false;
}

/* Requests that arrive during a rendering share its result. */
static void wait_for_page(struct evhttp_request *request)
{
	for (int i = 0; i < MAX_CLIENTS; i++)
		if (exporter.clients[i].connection == evhttp_request_get_connection(request))
			exporter.clients[i].waiting = request;
	if (!exporter.rendering)
		worker_submit(&exporter.job);
	exporter.rendering = true;
}

static void serve_request(struct evhttp_request *request, void *data UNUSED)
{
	const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));

	if (!(evhttp_request_get_command(request) & (EVHTTP_REQ_GET | EVHTTP_REQ_HEAD))) {
		evhttp_add_header(evhttp_request_get_output_headers(request), "Allow", "GET, HEAD");
		respond(request, HTTP_BADMETHOD, NULL);
	} else if (path && !strcmp(path, "/metrics")) {
		wait_for_page(request);
	} else {
		respond(request, HTTP_NOTFOUND, NULL);
	}
}

/* Sees each read before evhttp does, whose own limit would answer 400 with a page of HTML. */
static void limit_request(struct evbuffer *input, const struct evbuffer_cb_info *change, void *data)
{
	static const char refusal[] = "HTTP/1.1 431 Request Header Fields Too Large\r\n"
				      "Content-Type: " CONTENT_TYPE "\r\n"
				      "Content-Length: 0\r\nConnection: close\r\n\r\n";
	struct client *client = data;
	int fd;

	client->received += change->n_added;
	if (client->received < REQUEST_BYTES)
		return;
	evbuffer_remove_cb(input, limit_request, client);
	fd = bufferevent_getfd(evhttp_connection_get_bufferevent(client->connection));
	send(fd, refusal, strlen(refusal), MSG_NOSIGNAL);
	shutdown(fd, SHUT_RDWR);
	timer_after(&client->expiry, 0);
}

static void closed(struct evhttp_connection *connection, void *data)
{
	struct bufferevent *stream = evhttp_connection_get_bufferevent(connection);
	struct client *client = data;

	/* On a socket error, evhttp detaches an unanswered request and leaves it to us. */
	if (client->waiting && !evhttp_request_get_connection(client->waiting))
		evhttp_request_free(client->waiting);
	evbuffer_remove_cb(bufferevent_get_input(stream), limit_request, client);
	evtimer_del(&client->expiry);
	*client = (struct client){ 0 };
}

static void expired(EVENT_ARGS, void *data)
{
	const struct client *client = data;

	evhttp_connection_free(client->connection);
}

/* Takes a free slot or else the oldest, so that idle connections cannot lock a scraper out. */
static void add_client(struct evhttp_connection *connection, struct evbuffer *input)
{
	struct client *client = exporter.clients;

	for (int i = 1; i < MAX_CLIENTS; i++)
		if (exporter.clients[i].accepted_at < client->accepted_at)
			client = &exporter.clients[i];
	if (client->connection)
		evhttp_connection_free(client->connection);
	*client = (struct client){ .connection = connection, .accepted_at = loop_now() };
	evhttp_connection_set_closecb(connection, closed, client);
	evtimer_assign(&client->expiry, loop, expired, client);
	timer_after(&client->expiry, CLIENT_LIFETIME);
	if (!evbuffer_add_cb(input, limit_request, client))
		evhttp_connection_free(connection);
}

/*
 * libevent 2.1 has no callback for a new connection. It asks for a bufferevent here, and then makes
 * the connection the argument of that bufferevent's callbacks, where resume() finds it before the
 * first read. Disabling the listener until then also limits it to one accept in each turn.
 */
static struct bufferevent *accepting(struct event_base *base, void *data UNUSED)
{
	exporter.newcomer = bufferevent_socket_new(base, -1, 0);
	if (exporter.newcomer)
		bufferevent_incref(exporter.newcomer);
	else
		loop_stop(fail_system(ENOMEM, "cannot serve metrics"));
	evconnlistener_disable(exporter.listener);
	event_active(&exporter.resume, EV_TIMEOUT, 0);
	return exporter.newcomer;
}

static void resume(EVENT_ARGS, void *data UNUSED)
{
	void *connection;

	if (exporter.newcomer) {
		bufferevent_getcb(exporter.newcomer, NULL, NULL, NULL, &connection);
		if (connection)
			add_client(connection, bufferevent_get_input(exporter.newcomer));
		bufferevent_decref(exporter.newcomer);
		exporter.newcomer = NULL;
	}
	if (evconnlistener_enable(exporter.listener))
		timer_after(&exporter.resume, ACCEPT_PAUSE);
}

static void accept_failed(struct evconnlistener *listener, void *data UNUSED)
{
	evconnlistener_disable(listener);
	timer_after(&exporter.resume, ACCEPT_PAUSE);
}

int exporter_start(const struct listen_address *address, page_writer *write)
{
	const bool ip6 = address->any.sa_family == AF_INET6;
	const int options =
		LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE | (ip6 ? LEV_OPT_BIND_IPV6ONLY : 0);
	const int address_bytes = ip6 ? sizeof(address->ip6) : sizeof(address->ip4);

	exporter.listener = evconnlistener_new_bind(loop, NULL, NULL, options, SOMAXCONN,
						    &address->any, address_bytes);
	exporter.http = exporter.listener ? evhttp_new(loop) : NULL;
	if (!exporter.http || !evhttp_bind_listener(exporter.http, exporter.listener))
		return fail_system(errno, "cannot serve metrics on %s", address->text);
	exporter.write = write;
	exporter.job = (struct job){ .work = render, .done = rendered };
	evtimer_assign(&exporter.resume, loop, resume, NULL);
	evconnlistener_set_error_cb(exporter.listener, accept_failed);
	/* serve_request() refuses a method with 405, where evhttp would say 501. */
	evhttp_set_allowed_methods(exporter.http, UINT16_MAX);
	evhttp_set_bevcb(exporter.http, accepting, NULL);
	evhttp_set_gencb(exporter.http, serve_request, NULL);
	log_line("metrics: serving http://%s/metrics", address->text);
	return 0;
}
