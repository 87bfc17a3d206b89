// One period of a result, in the terms of rules 1 to 3.
"use strict";

const SAME_PRICE = 0.005, NO_POWER = 0.05;

// A price that no order has set is missing, though the result holds a figure for it.
const isUnset = (result, zone, index) => own(result.unset_prices, zone)?.includes(index + 1) ?? false;
const shownPrices = (result, zone) => own(result.prices, zone).map((price, n) => (isUnset(result, zone, n) ? null : price));

class Period {
  constructor({ auction, result, network }, index) {
    Object.assign(this, { result, index, zones: auction.zones.map((zone) => zone.id) });
    this.virtual = new Set(auction.zones.filter((zone) => zone.virtual).map((zone) => zone.id));
    this.links = (network?.links ?? []).map((link) => this.#link(link));
    this.limits = (network?.limits ?? []).map((limit) => this.#limit(limit));
    this.regions = (network?.regions ?? []).map((region) => this.#region(region));
  }

  unset(zone) { return isUnset(this.result, zone, this.index); }
  price(zone) { return this.unset(zone) ? null : own(this.result.prices, zone)[this.index]; }
  uncut(zone) { return own(this.result.uncut_prices, zone)?.[this.index] ?? own(this.result.prices, zone)[this.index]; }
  // What a zone's region and links see: its price before the limits on its net position.
  networkPrice(zone) { return this.uncut(zone) + sum(this.limits.map((limit) => limit.onZone(zone) * (limit.levelPrice + limit.rampCharge))); }
  netPosition(zone) { return own(this.result.net_positions, zone)[this.index]; }
  regionOf(zone) { return this.regions.find((region) => region.zones.includes(zone)); }

  // Rule 1: what is left for the region after the links.
  position(zone) {
    const onLinks = this.links.map((link) => (link.source === zone) * link.power - (link.sink === zone) * link.power * (1 - link.loss));
    return this.netPosition(zone) - sum(onLinks);
  }

  #link(link) {
    const flow = own(this.result.link_flows, link.id)[this.index], ahead = flow >= 0;
    const now = (value) => (Array.isArray(value) ? value[this.index] : value);
    const [source, sink] = ahead ? [link.from, link.to] : [link.to, link.from];
    const reached = [[flow, now(link.capacity_forward)], [-flow, now(link.capacity_backward)]].filter(([sent, capacity]) => sent >= capacity - NO_POWER);
    const forced = reached.some(([, capacity]) => capacity < 0);
    return { id: link.id, from: link.from, loss: link.loss, tariff: now(link.tariff ?? 0), power: Math.abs(flow), source, sink, forced, full: reached.length > 0 };
  }

  // A MW more now is a steeper rise into this period, and a gentler one into the next.
  #limit(limit) {
    const prices = own(this.result.limits, limit.id), price = (kind, index) => prices?.[kind][index] ?? 0;
    const part = (factors, series) => sum(Object.entries(factors ?? {}).map(([name, factor]) => factor * own(series, name)[this.index]));
    return {
      id: limit.id, level: part(limit.zones, this.result.net_positions) + part(limit.links, this.result.link_flows),
      onZone: (zone) => own(limit.zones, zone) ?? 0, onLink: (link) => own(limit.links, link.id) ?? 0,
      levelPrice: price("level_prices", this.index), rampPrice: price("ramp_prices", this.index),
      rampCharge: price("ramp_prices", this.index) - price("ramp_prices", this.index + 1),
    };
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
    const borders = (region.borders ?? []).map(({ from, to }) => ({ from, to, sent: own(outcome.exchanges, `${from}>${to}`)?.[this.index] }));
    return { id: region.id, zones: region.zones, share, rows, binding, borders: borders.filter(({ sent }) => sent !== undefined) };
  }

  // Rule 3: the price in `to` less that in `from`, by cause. By default it follows the route with the fewest steps.
  causes(from, to, route = this.#route(from, to)) {
    const found = [], between = route?.find(({ end }) => this.unset(end));
    if (between) return [{ name: `${between.end} lies between, and no order sets its price`, part: this.price(to) - this.price(from) }];
    if (!route) found.push({ name: "No network joins the zones", part: this.networkPrice(to) - this.networkPrice(from) });
    for (const { start, end, region, link } of route ?? []) {
      for (const row of region?.binding ?? []) {
        const load = row.ptdf(start) - row.ptdf(end);
        found.push({ name: row.id, shadow: row.shadow, load, part: row.shadow * load });
      }
      if (link) found.push(...this.#linkCauses(link, start, end));
    }
    for (const limit of this.limits) {
      const crossed = (route ?? []).filter(({ link }) => link).map(({ link, start }) => (start === link.from ? 1 : -1) * limit.onLink(link));
      const load = limit.onZone(from) - limit.onZone(to) + sum(crossed);
      for (const [name, shadow] of [[`Limit ${limit.id}`, limit.levelPrice], [`The ramp of limit ${limit.id}`, limit.rampCharge]]) {
        found.push({ name, shadow, load, part: shadow * load, limit });
      }
    }
    for (const [zone, sign] of [[from, -1], [to, 1]]) {
      found.push({ name: `The price in ${zone} is cut to its limit`, part: sign * (this.price(zone) - this.uncut(zone)) });
    }
    return found.filter((cause) => Math.abs(cause.part) > 1e-7).sort((a, b) => Math.abs(b.part) - Math.abs(a.part));
  }

  // What is left of a link's spread once the limits have charged it. An idle link's tariff explains up to its size.
  #linkCauses(link, start, end) {
    const charge = sum(this.limits.map((limit) => limit.onLink(link) * (limit.levelPrice + limit.rampCharge)));
    const left = this.networkPrice(end) - this.networkPrice(start) - (start === link.from ? charge : -charge);
    const tariff = link.power < 1e-6 ? Math.max(-link.tariff, Math.min(link.tariff, left)) : start === link.source ? link.tariff : -link.tariff;
    const state = link.forced ? "which is forced to run" : link.full ? "which is full" : "by its losses";
    return [{ name: `The tariff of link ${link.id}`, part: tariff }, { name: `Link ${link.id}, ${state}`, part: left - tariff }];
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
      .map((flow) => ({ ...flow, adverse: !this.unset(flow.source) && !this.unset(flow.sink) && this.uncut(flow.source) > this.uncut(flow.sink) + SAME_PRICE }))
      .sort((a, b) => b.adverse - a.adverse || b.power - a.power);
  }

  #exchanges(region) {
    if (region.borders.length === 0) return this.#pairs(region);
    return region.borders.map(({ from, to, sent }) => ({ source: sent < 0 ? to : from, sink: sent < 0 ? from : to, power: Math.abs(sent), region }));
  }

  // Without borders, the dearest exporters choose first, so the least goes from dear to cheap.
  #pairs(region) {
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
