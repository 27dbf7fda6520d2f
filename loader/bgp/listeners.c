#include "bgp/listeners.h"

#include "bgp/socket.h"
#include "model/object.h"
#include "service/acceptor.h"

#define RETRY_INTERVAL SECOND

/* Where a socket listens. */
struct place {
	struct prefix local; /* an addr of zero stands for all */
	__u16 port;
};

/* A passive neighbour that a listener accepts. */
struct guest {
	struct neighbor neighbor;
	bool keyless;		    /* the kernel refused its password */
	struct log_trouble trouble; /* while this is set, its connections are refused */
};

struct bgp_listener {
	struct bgp_listeners *all;
	struct bgp_listener *next;
	struct place place;
	struct list guests; /* struct guest */
	struct acceptor acceptor;
	struct event retry;
};

static bool place_equal(struct place a, struct place b)
{
	return a.port == b.port && prefix_equal(&a.local, &b.local);
}

/* Linux lets no socket listen on one address beside one that listens on all. */
static struct place place_of(const struct neighbor *neighbor, const struct list *neighbors)
{
	list_for_each(const struct neighbor, other, neighbors)
		if (other->passive && other->port == neighbor->port &&
		    other->address.family == neighbor->address.family &&
		    addr_is_zero(other->local.addr))
			return (struct place){ { .family = other->address.family }, other->port };
	return (struct place){ neighbor->local, neighbor->port };
}

static bool belongs(const struct neighbor *neighbor, const struct list *neighbors,
		    struct place place)
{
	return neighbor->passive && place_equal(place_of(neighbor, neighbors), place);
}

static const struct guest *find_guest(const struct bgp_listener *listener,
				      const struct prefix *address)
{
	list_for_each(const struct guest, guest, &listener->guests)
		if (prefix_equal(&guest->neighbor.address, address))
			return guest;
	return NULL;
}

static bool admits(const struct guest *guest, const struct prefix *local)
{
	return guest && !guest->trouble.text[0] &&
	       (addr_is_zero(guest->neighbor.local.addr) ||
		prefix_equal(&guest->neighbor.local, local));
}

static void accepted(void *data, int fd)
{
	const struct bgp_listener *listener = data;
	struct bgp_listeners *all = listener->all;
	struct prefix local, remote;
	int err = bgp_socket_ends(fd, &local, &remote);

	if (!err && admits(find_guest(listener, &remote), &local)) {
		all->arrived(&remote, fd);
		return;
	}
	close(fd);
	if (!err)
		log_limited(&all->strangers, "bgp",
			    "refused %s, which is no passive neighbor on %s port %u",
			    HOST_TEXT(&remote), HOST_TEXT(&local), listener->place.port);
}

static void note_result(struct guest *guest, int err)
{
	log_result(&guest->trouble, OBJECT_LABEL(&guest->neighbor.object), err);
}

/* Sets the MD5 keys before listen(), so that no unsigned connection is ever queued. */
static int open_socket(struct bgp_listener *listener)
{
	int fd = bgp_socket_open(listener->place.local.family), err;

	if (fd < 0)
		return fd;
	list_for_each(struct guest, guest, &listener->guests) {
		err = bgp_socket_sign(fd, &guest->neighbor);
		guest->keyless = err;
		if (err)
			note_result(guest, err);
	}
	err = bgp_socket_listen(fd, &listener->place.local, listener->place.port);
	if (err)
		close(fd);
	return err ?: fd;
}

static void try_listening(struct bgp_listener *listener)
{
	int err = acceptor_open(&listener->acceptor, open_socket(listener));

	list_for_each(struct guest, guest, &listener->guests)
		if (!guest->keyless)
			note_result(guest, err);
	if (err)
		timer_after(&listener->retry, RETRY_INTERVAL);
	else
		log_line("bgp: listening on %s port %u", HOST_TEXT(&listener->place.local),
			 listener->place.port);
}

static void retry_due(EVENT_ARGS, void *listener)
{
	try_listening(listener);
}

static void listener_free(struct bgp_listener *listener)
{
	evtimer_del(&listener->retry);
	acceptor_close(&listener->acceptor);
	list_free(&listener->guests);
	free(listener);
}

static int invite(struct bgp_listener *listener, const struct list *neighbors)
{
	list_for_each(const struct neighbor, neighbor, neighbors) {
		const struct guest guest = { .neighbor = *neighbor };

		if (belongs(neighbor, neighbors, listener->place) &&
		    list_append(&listener->guests, &guest, sizeof(guest)))
			return fail_memory();
	}
	return 0;
}

static int add_listener(struct bgp_listeners *all, struct place place, const struct list *neighbors)
{
	struct bgp_listener *listener = malloc(sizeof(*listener));
	int err;

	if (!listener)
		return fail_memory();
	*listener = (struct bgp_listener){
		.all = all,
		.next = all->first,
		.place = place,
		.acceptor = { .accepted = accepted, .data = listener },
	};
	evtimer_assign(&listener->retry, loop, retry_due, listener);
	err = invite(listener, neighbors);
	if (err) {
		listener_free(listener);
		return err;
	}
	all->first = listener;
	try_listening(listener);
	return 0;
}

static bool is_current(const struct bgp_listener *listener, const struct list *neighbors)
{
	size_t count = 0;

	list_for_each(const struct neighbor, neighbor, neighbors) {
		const struct guest *guest;

		if (!belongs(neighbor, neighbors, listener->place))
			continue;
		guest = find_guest(listener, &neighbor->address);
		if (!guest || !object_equal(&guest->neighbor.object, &neighbor->object))
			return false;
		count++;
	}
	return count == listener->guests.count;
}

static const struct guest *find_anywhere(const struct bgp_listeners *listeners,
					 const struct prefix *address)
{
	const struct guest *guest = NULL;

	for (const struct bgp_listener *at = listeners->first; at && !guest; at = at->next)
		guest = find_guest(at, address);
	return guest;
}

/* A listener whose neighbours change is reopened. Accepted connections are not affected. */
int bgp_listeners_configure(struct bgp_listeners *listeners, const struct list *neighbors)
{
	int err = 0;

	for (struct bgp_listener **link = &listeners->first; *link;) {
		struct bgp_listener *listener = *link;

		if (is_current(listener, neighbors)) {
			link = &listener->next;
		} else {
			*link = listener->next;
			listener_free(listener);
		}
	}
	list_for_each(const struct neighbor, neighbor, neighbors)
		if (!err && neighbor->passive && !find_anywhere(listeners, &neighbor->address))
			err = add_listener(listeners, place_of(neighbor, neighbors), neighbors);
	return err;
}

const char *bgp_listeners_trouble(const struct bgp_listeners *listeners,
				  const struct prefix *address)
{
	const struct guest *guest = find_anywhere(listeners, address);

	return guest && guest->trouble.text[0] ? guest->trouble.text : NULL;
}
