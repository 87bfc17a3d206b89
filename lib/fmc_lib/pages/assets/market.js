// One period of a result, in the terms of rules 1 to 3.
"use strict";

const SAME_PRICE = 0.005, NO_POWER = 0.05;

class Period {
  constructor({ auction, result, network }, index) {
    Object.assign(this, { result, index, zones: auction.zones.map((zone) => zone.id) });
    this.virtual = new Set(auction.zones.filter((zone) => zone.virtual).map((zone) => zone.id));
    this.links = (network?.links ?? []).map((link) => this.#link(link));
    this.regions = (network?.regions ?? []).map((region) => this.#region(region));
  }

  price(zone) { return own(this.result.prices, zone)[this.index]; }
  uncut(zone) { return own(this.result.uncut_prices, zone)?.[this.index] ?? this.price(zone); }
  netPosition(zone) { return own(this.result.net_positions, zone)[this.index]; }
  regionOf(zone) { return this.regions.find((region) => region.zones.includes(zone)); }

  // Rule 1: what is left for the region after the links.
  position(zone) {
    const onLinks = this.links.map((link) => (link.source === zone) * link.power - (link.sink === zone) * link.power * (1 - link.loss));
    return this.netPosition(zone) - sum(onLinks);
  }

  #link(link) {
    const flow = own(this.result.link_flows, link.id)[this.index], ahead = flow >= 0;
    const limit = (capacity) => (Array.isArray(capacity) ? capacity[this.index] : capacity);
    const [source, sink] = ahead ? [link.from, link.to] : [link.to, link.from];
    const full = flow >= limit(link.capacity_forward) - NO_POWER || -flow >= limit(link.capacity_backward) - NO_POWER;
    return { id: link.id, loss: link.loss, power: Math.abs(flow), source, sink, full };
  }

  // Rule 2: with long-term allocations, the constraints bear on the flow-based part alone.
  #region(region) {
    const outcome = own(this.result.regions, region.id), mix = outcome.lta?.[this.index], share = mix?.share ?? 1;
    const shadow = new Map(outcome.shadow_prices.filter((row) => row.period === this.index + 1).map((row) => [row.id, row.price]));
    const part = new Map(region.zones.map((zone) => [zone, this.position(zone)]));
    region.lta.forEach((border, n) => {
      [border.from, ...(border.via ?? []), border.to].forEach((zone, stop) => part.set(zone, part.get(zone) + (stop % 2 ? 1 : -1) * mix.flows[n]));
    });
    const rows = region.constraints.filter((row) => (row.period ?? this.index + 1) === this.index + 1).map((row) => {
      const ptdf = (zone) => own(row.ptdf, zone) ?? 0;
      const flow = sum(region.zones.map((zone) => ptdf(zone) * part.get(zone)));
      return { id: row.id, ptdf, flow, margin: share * row.ram, shadow: shadow.get(row.id) ?? 0 };
    });
    const binding = rows.filter((row) => row.shadow > 0).sort((a, b) => b.shadow - a.shadow);
    return { id: region.id, zones: region.zones, share, rows, binding };
  }

  // Rule 3: the price in `to` less that in `from`, by cause. It follows the route with the fewest steps.
  causes(from, to) {
    const route = this.#route(from, to), found = [];
    if (!route) found.push({ name: "No network joins the zones", part: this.uncut(to) - this.uncut(from) });
    for (const { start, end, region, link } of route ?? []) {
      for (const row of region?.binding ?? []) {
        const load = row.ptdf(start) - row.ptdf(end);
        found.push({ name: row.id, shadow: row.shadow, load, part: row.shadow * load });
      }
      if (link) found.push({ name: `Link ${link.id}, ${link.full ? "which is full" : "by its losses"}`, part: this.uncut(end) - this.uncut(start) });
    }
    for (const [zone, sign] of [[from, -1], [to, 1]]) {
      found.push({ name: `The price in ${zone} is cut to its limit`, part: sign * (this.price(zone) - this.uncut(zone)) });
    }
    return found.filter((cause) => Math.abs(cause.part) > 1e-7).sort((a, b) => Math.abs(b.part) - Math.abs(a.part));
  }

  #route(from, to) {
    const routes = new Map([[from, []]]);
    for (const [start, before] of routes) {
      const region = this.regionOf(start);
      const steps = [
        ...(region?.zones ?? []).map((end) => ({ start, end, region })),
        ...this.links.filter((link) => [link.source, link.sink].includes(start)).map((link) => ({ start, end: link.source === start ? link.sink : link.source, link })),
      ];
      for (const step of steps) if (!routes.has(step.end)) routes.set(step.end, [...before, step]);
    }
    return routes.get(to);
  }

  flows() {
    const onLinks = this.links.map((link) => ({ source: link.source, sink: link.sink, power: link.power, link }));
    return [...this.regions.flatMap((region) => this.#exchanges(region)), ...onLinks]
      .filter((flow) => flow.power >= NO_POWER)
      .map((flow) => ({ ...flow, adverse: this.uncut(flow.source) > this.uncut(flow.sink) + SAME_PRICE }))
      .sort((a, b) => b.adverse - a.adverse || b.power - a.power);
  }

  // A region clears positions, not borders. The dearest exporters choose first, so the least goes from dear to cheap.
  #exchanges(region) {
    const left = new Map(region.zones.map((zone) => [zone, this.position(zone)])), found = [];
    const dearestFirst = [...region.zones].sort((a, b) => this.uncut(b) - this.uncut(a));
    for (const anyPrice of [false, true]) {
      for (const source of dearestFirst) {
        for (const sink of dearestFirst) {
          const power = Math.min(left.get(source), -left.get(sink));
          if (power <= 0 || !(anyPrice || this.uncut(sink) >= this.uncut(source) - SAME_PRICE)) continue;
          left.set(source, left.get(source) - power).set(sink, left.get(sink) + power);
          found.push({ source, sink, power, region });
        }
      }
    }
    return found;
  }
}
