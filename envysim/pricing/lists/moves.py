"""Changes to a price list that keep to the rules: one price moves, and drags along what it must."""

from envysim.compiling import inlined, lean_kernel
from envysim.market.money import NOT_OFFERED
from envysim.pricing.lists.walk import Walk, below, put, round_down, round_up, undo, uniform

__all__ = ["aim", "any_offered", "nudged", "propose"]

_FINEST_STEP = 0.01  # of the walk's reach
_MOST_PUSHES = 64  # beyond one for each link: links that contradict each other never settle
_MOST_REVERSALS = 8
_DEAREST = 2.0**60

# The shares of the random moves.
_ANY_ITEM, _SWAP, _WITHDRAW, _BACK_TO_TODAY, _WHOLE_LADDER = 0.3, 0.3, 0.06, 0.06, 0.2
_ALL_PRICES = 0.1  # for each item, since it takes as long as moving each
_SIMILAR_ITEM = 0.4  # where the items on offer are limited


@lean_kernel
def aim(walk: Walk, number: int, price: int) -> bool:
    """Add to the open move: give an item its highest allowed price up to `price`, or its lowest.

    Its ladders and equal-price groups follow. If too many items are then on offer, another is
    withdrawn, and if too many prices have changed, another goes back to today's.

    Args:
        price: NOT_OFFERED withdraws the item.

    Returns:
        Whether that could be done. If not, the whole open move is undone.
    """
    item, parameters = walk.items[number], walk.parameters[0]
    if price != NOT_OFFERED:
        price = max(round_down(walk, number, price), item.low)
    is_legal = _place(walk, number, price)
    for _ in range(_MOST_REVERSALS):
        if is_legal and parameters.changes > parameters.max_changes:
            other = _any_changed(walk)
            is_legal = other >= 0 and _place(walk, other, walk.items[other].current)
    if not is_legal or parameters.changes > parameters.max_changes:
        undo(walk)
        return False
    return True


@lean_kernel
def propose(walk: Walk) -> bool:
    """Open a random move: of one price, a ladder or all, or to offer, withdraw or swap an item.

    Returns:
        Whether a move is open.
    """
    if not len(walk.prices):
        return False
    if uniform(walk) * len(walk.prices) < _ALL_PRICES:
        return _shift_all(walk)
    if walk.similar.shape[1] and uniform(walk) < _SIMILAR_ITEM:
        return _swap_for_similar(walk)
    number = below(walk, len(walk.prices)) if uniform(walk) < _ANY_ITEM else any_offered(walk)
    item, price, lot = walk.items[number], walk.prices[number], uniform(walk)
    if lot < _BACK_TO_TODAY and item.current != NOT_OFFERED and item.current != price:
        return aim(walk, number, item.current)
    if price == NOT_OFFERED:
        other = any_offered(walk)
        is_swap = uniform(walk) < _SWAP and not walk.items[other].must_offer
        if is_swap and not aim(walk, other, NOT_OFFERED):
            return False
        return aim(walk, number, nudged(walk, number, item.usual))
    if lot > 1 - _WITHDRAW and not item.must_offer:
        item.usual = price
        return aim(walk, number, NOT_OFFERED)
    wanted = nudged(walk, number, price)
    if item.end_link > item.first_link and uniform(walk) < _WHOLE_LADDER:
        link = walk.links[item.first_link + below(walk, item.end_link - item.first_link)]
        for place in range(link.first, link.end):
            other = walk.members[place]
            was = walk.before[other]
            is_rung = was != NOT_OFFERED and not link.is_same
            if is_rung and not aim(walk, other, max(was + wanted - price, 0)):
                return False
    return aim(walk, number, wanted)


@lean_kernel
def nudged(walk: Walk, number: int, price: int) -> int:
    """A random allowed price near this one, and other than it if there is any."""
    share = walk.parameters[0].reach * _FINEST_STEP ** (uniform(walk) ** 2) * uniform(walk)
    step = 1 + int(min(share * max(price, walk.items[number].usual), _DEAREST))
    higher, lower = round_up(walk, number, price + step), round_down(walk, number, price - step)
    if uniform(walk) < 0.5:
        return higher if higher != NOT_OFFERED else max(walk.items[number].high, 0)
    return lower if lower != NOT_OFFERED else max(walk.items[number].low, 0)


@inlined
def any_offered(walk: Walk) -> int:
    """A random item on offer, or any item if none is."""
    on_offer = walk.parameters[0].n_offered
    return int(walk.offered[below(walk, on_offer if on_offer else len(walk.offered))])


@lean_kernel
def _shift_all(walk: Walk) -> bool:
    """Move all prices alike. Among close substitutes, no one price can change the level."""
    first = any_offered(walk)
    step = nudged(walk, first, max(walk.before[first], 0)) - walk.before[first]
    for number in range(len(walk.prices)):
        was = walk.before[number]
        if was != NOT_OFFERED and not aim(walk, number, max(was + step, 0)):
            return False
    return bool(walk.parameters[0].n_changed)


@lean_kernel
def _swap_for_similar(walk: Walk) -> bool:
    """Offer an item in place of one like it, at about the price that suits the same buyers."""
    old = any_offered(walk)
    new = walk.similar[old, int(walk.similar.shape[1] * uniform(walk) ** 2)]
    price = max(walk.prices[old] + walk.items[new].middle - walk.items[old].middle, 0)
    price = nudged(walk, new, price) if uniform(walk) < 0.5 else price
    is_kept = walk.items[old].must_offer
    return (is_kept or aim(walk, old, NOT_OFFERED)) and aim(walk, new, price)


@lean_kernel
def _place(walk: Walk, number: int, price: int) -> bool:
    """Set one price, and mend the links and the limits on offered items."""
    item = walk.items[number]
    if price == NOT_OFFERED and item.must_offer:
        return False
    put(walk, number, price)
    if price == NOT_OFFERED:
        return True
    for place in range(walk.parameters[0].n_offered - 1 if item.features >= 0 else -1, -1, -1):
        other = walk.items[walk.offered[place]]
        if item.features & ~other.features and other.features & ~item.features:  # not nested
            if other.must_offer:
                return False
            put(walk, walk.offered[place], NOT_OFFERED)
    for entry in range(item.first_assortment, item.end_assortment):
        assortment = walk.assortments_of[entry]
        if walk.room[assortment] < 0 and not _make_room(walk, assortment):
            return False
    return item.first_link == item.end_link or _push(walk, number)


@lean_kernel
def _make_room(walk: Walk, assortment: int) -> bool:
    on_offer = walk.parameters[0].n_offered
    first = below(walk, on_offer)
    for step in range(on_offer):
        number = walk.offered[(first + step) % on_offer]
        item = walk.items[number]
        if not item.must_offer and not item.is_changed:
            for entry in range(item.first_assortment, item.end_assortment):
                if walk.assortments_of[entry] == assortment:
                    put(walk, number, NOT_OFFERED)
                    return True
    return False


@lean_kernel
def _push(walk: Walk, moved: int) -> bool:
    """Move linked prices as little as the links need. One that cannot follow is withdrawn."""
    walk.pending[0], waiting, pushes = moved, 1, _MOST_PUSHES + len(walk.links)
    while waiting:
        waiting -= 1
        number = walk.pending[waiting]
        item, price = walk.items[number], walk.prices[number]
        item.is_pending = 0
        for entry in range(item.first_link, item.end_link if price != NOT_OFFERED else 0):
            link = walk.links[entry]
            for place in range(link.first, link.end if pushes >= 0 else 0):
                other = walk.members[place]
                was = walk.prices[other]
                if was == NOT_OFFERED or other == number:
                    continue
                if (link.is_same or place > link.place) and was < price + link.gap:
                    pushed = round_up(walk, other, price + link.gap)
                elif (link.is_same or place < link.place) and was > price - link.gap:
                    pushed = round_down(walk, other, price - link.gap)
                else:
                    continue
                put(walk, other, pushed)
                pushes = (
                    -1 if pushed == NOT_OFFERED and walk.items[other].must_offer else pushes - 1
                )
                if not walk.items[other].is_pending:
                    walk.items[other].is_pending, walk.pending[waiting] = 1, other
                    waiting += 1
    return pushes >= 0


@lean_kernel
def _any_changed(walk: Walk) -> int:
    """A random item outside the open move that could go back to today's price, or −1."""
    chosen, seen = -1, 0
    for number in range(len(walk.prices)):
        item = walk.items[number]
        if item.is_changed or walk.prices[number] == item.current:
            continue
        if item.current == NOT_OFFERED:
            is_allowed = not item.must_offer
        else:
            is_allowed = round_down(walk, number, item.current) == item.current
        seen += is_allowed
        if is_allowed and not below(walk, seen):
            chosen = number
    return chosen
