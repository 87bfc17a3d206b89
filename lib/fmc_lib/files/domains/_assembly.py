"""Puts what the files hold together into one day's zones and network."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import islice
from typing import Any

import msgspec
import numpy as np

from fmc_lib.domain import net_of_nominations, nominated_positions, with_gaps_filled
from fmc_lib.files import EIC_OF_ZONE, Source, finer_network, listed, parts_of, within, zone_key
from fmc_lib.files.domains import _hubs as known
from fmc_lib.files.domains._borders import Border, Kind
from fmc_lib.files.domains._constraints import Rows
from fmc_lib.files.domains._files import read_files
from fmc_lib.files.domains._regions import into_regions
from fmc_schemas import Auction, BorderExchange, Case, Constraint, InvalidInput, Network, Zone
from fmc_schemas.auction import TIME_ZONE, periods_in_day
from fmc_schemas.parsing import validated


def import_domain(
    files: Sequence[tuple[Source, Kind | None]], terms: Auction | None = None
) -> "ImportedDomain":
    """With `terms`, for that auction."""
    return ImportedDomain(files, terms)


class ImportedDomain:
    """`case` has everything but the flow-based rows, which are too many to hold as objects."""

    def __init__(self, files: Sequence[tuple[Source, Kind | None]], terms: Auction | None) -> None:
        self._sources, self._notes = [source for source, _ in files], list[str]()
        self._contents = contents = read_files(files, terms)
        if contents.frame and terms is None:
            own, mtu = (
                contents.frame.auction,
                self._sources[0].hints.mtu or contents.frame.auction.mtu_minutes,
            )
            terms = own.model_copy(
                update={"mtu_minutes": mtu, "periods": own.periods * parts_of(own.mtu_minutes, mtu)}
            )
        self._notes += contents.notes
        self._regions = into_regions(contents.rows)
        self._day = self._one_day(terms)
        lengths = [periods.mtu_minutes for periods in contents.periods if any(periods.numbers)]
        self._mtu = self._resolution(lengths, terms)
        last = [p for region in self._regions for p in region.periods(self._mtu)]
        last += [
            max(series) * t.periods.mtu_minutes // self._mtu
            for t in contents.borders
            for series in t.megawatts.values()
        ]
        self._reach = max(last, default=0)
        last = last or [
            own.covered(row)[-1] * own.mtu_minutes // self._mtu
            for own in contents.allocation.periods
            for row, number in enumerate(own.numbers)
            if number is not None
        ]
        if not last and not contents.frame and not contents.zones:
            raise InvalidInput([f"the files hold no rows for {self._day}", *self.notes])
        time_zone = terms.time_zone if terms else TIME_ZONE
        self._periods = (
            terms.periods
            if terms
            else max(last, default=0) or periods_in_day(self._day, time_zone, self._mtu)
        )
        if max(last, default=0) > self._periods:
            raise InvalidInput(
                f"the files reach period {max(last)}, past the auction's last, {self._periods}"
            )
        self._nominations = [
            validated(BorderExchange, {"from": border.source, "to": border.sink, "megawatts": series})
            for border, series in self._borders("nominations").items()
            if any(series)
        ]
        self.case = self._case(terms)
        self._notes += _described(self.case, self._sources[0].hints.leave_out, contents.rows)

    @property
    def notes(self) -> list[str]:
        return [*(note for source in self._sources for note in source.notes), *self._notes]

    def network(self) -> Network:
        """With the periods that the files lack left without rows."""
        regions = [
            region.model_dump() | {"constraints": list(self._rows(region.id))}
            for region in self.case.network.regions
        ]
        return validated(Network, dict(self.case.network) | {"regions": regions})

    def json(self) -> Iterator[bytes]:
        """The whole case, in pieces, with a stand-in for each period that the files lack."""
        pieces = self.case.model_dump_json(exclude_none=True).encode().split(b'"constraints":[]')
        for piece, region in zip(pieces, self.case.network.regions, strict=False):
            yield piece + b'"constraints":['
            rows, comma = self._rows_and_stand_ins(region.id), b""
            while batch := list(islice(rows, 500)):
                yield comma + msgspec.json.encode(batch)[1:-1]
                comma = b","
            yield b"]"
        yield pieces[-1] + b"\n"

    def _one_day(self, terms: Auction | None) -> date:
        days = sorted({periods.day for periods in self._contents.periods if periods.day})
        if len(days) > 1:
            raise InvalidInput(
                f"the files hold the days {listed([str(day) for day in days])}; pick one with --day"
            )
        if day := terms.delivery_day if terms else next(iter(days), self._sources[0].hints.day):
            return day
        self._notes.append("the files name no day, so the case is for tomorrow; --day names another")
        return date.today() + timedelta(days=1)

    def _resolution(self, lengths: list[int], terms: Auction | None) -> int:
        asked = self._sources[0].hints.mtu
        mtu = terms.mtu_minutes if terms else asked or min(lengths, default=60)
        for length in lengths:
            if parts_of(length, mtu) > 1 and asked != mtu:
                raise InvalidInput(
                    f"a file has periods of {length} minutes; give --mtu {mtu} to spread it over "
                    f"those of {mtu}"
                )
        return mtu

    def _figures(self, kind: Kind, field: str) -> dict[Border, dict[int, float]]:
        """That field of all such tables, by the case's periods."""
        found: dict[Border, dict[int, float]] = {}
        for table in (table for table in self._contents.borders if table.kind == kind):
            for border, series in getattr(table, field).items():
                for period, figure in series.items():
                    for part in (
                        within(period, table.periods.mtu_minutes // self._mtu)
                        if period
                        else range(1, self._periods + 1)
                    ):
                        if found.setdefault(border, {}).setdefault(part, figure) != figure:
                            raise table.source.fault(
                                f"{border.source}>{border.sink} has another figure for period {part} "
                                "elsewhere"
                            )
            table.source.note(f"read {len(table.megawatts):,} border directions as {kind}")
        return found

    def _borders(self, kind: Kind) -> dict[Border, list[float]]:
        found = self._figures(kind, "megawatts")
        if gappy := [
            f"{border.source}>{border.sink}"
            for border, series in found.items()
            if len(series) < self._periods
        ]:
            self._notes.append(f"{kind}: periods without a figure get 0 MW on {listed(gappy)}")
        return {
            border: [series.get(n + 1, 0.0) for n in range(self._periods)] for border, series in found.items()
        }

    def _links(self, regions: list[list[str]]) -> list[dict[str, Any]]:
        capacities, links = self._borders("ntc"), dict[object, dict[str, Any]]()
        for border, series in capacities.items():
            ends = {
                "id": border.link or f"{border.source}-{border.sink}",
                "from": border.source,
                "to": border.sink,
            }
            link = links.setdefault(
                (border.link, frozenset((border.source, border.sink))), ends | {"loss": border.loss}
            )
            link["capacity_forward" if link["from"] == border.source else "capacity_backward"] = series
        for border, tariffs in self._figures("ntc", "tariffs").items():
            if any(each := [tariffs.get(n + 1, 0.0) for n in range(self._periods)]):
                link = links[border.link, frozenset((border.source, border.sink))]
                link["tariff"] = each if len(set(each)) > 1 else each[0]
        if forced := [f"{b.source}>{b.sink}" for b, series in capacities.items() if min(series) < 0]:
            self._notes.append(f"a capacity below 0 forces a flow the other way: {listed(forced)}")
        if one_way := [link["id"] for link in links.values() if link.setdefault("capacity_backward", 0) == 0]:
            self._notes.append(f"only one direction is given, so the other gets 0 MW: {listed(one_way)}")
        return [*links.values(), *self._dc_links(regions, list(links.values()))]

    def _dc_links(self, regions: list[list[str]], given: list[dict[str, Any]]) -> list[dict[str, Any]]:
        hubs, links = [hub for own in regions for hub in own], []
        linked = {link[end] for link in given for end in ("from", "to")}
        # An NTC between the two zones stands for their cable, which must not count twice.
        joined = [{zone_key(link["from"]), zone_key(link["to"])} for link in given]
        cables = [own for own in known.cables(regions) if {*map(known.home, own[1:3])} not in joined]
        for name, one, other, megawatts in (*known.dc_links(hubs), *cables):
            if not linked & (ends := {hub for hub in (one, other) if known.is_virtual(hub.upper())}):
                ways = {"capacity_forward": megawatts, "capacity_backward": megawatts}
                links.append({"id": name, "from": one, "to": other, **ways})
                linked |= ends
                self._notes.append(
                    f"the hubs {one} and {other} are joined by the link {name}, of {megawatts:,.0f} MW "
                    "and without losses"
                )
        if loose := [hub for hub in hubs if known.is_virtual(hub) and hub not in linked]:
            self._notes.append(
                f"the virtual hubs {listed(loose, 40)} stay at 0 MW, unless an NTC table links them to a zone"
            )
        return links

    def _neighbours(self, region_id: str, hubs: list[str]) -> list[dict[str, Any]]:
        if not (found := known.borders(hubs)) and len(hubs) > 1:
            self._notes.append(
                f"region {region_id!r} gets no borders, as the neighbours that are known do not connect all "
                "its zones; a result will have no exchanges by border"
            )
        return [{"from": one, "to": other} for one, other in found]

    def _case(self, terms: Auction | None) -> Case:
        frame, stated = self._contents.frame, self._contents.zones
        regions: list[dict[str, Any]] = []
        for region in self._regions:
            region.require_known([zone.id for zone in terms.zones] if terms else region.hubs)
            if frame:
                region.id = next(
                    (r.id for r in frame.network.regions if region.hubs[0] in r.zones), region.id
                )
            while any(other["id"] == region.id for other in regions):
                region.id += "+"
            regions.append({"id": region.id, "zones": region.hubs, "constraints": [], "lta": []})
        hubs = [hub for region in regions for hub in region["zones"]]
        for name in dict.fromkeys(name for zone, name in stated if name and zone.id not in hubs):
            regions.append(
                {
                    "id": name,
                    "zones": [z.id for z, own in stated if own == name],
                    "constraints": [],
                    "lta": [],
                }
            )
        for border, series in self._borders("lta").items():
            home = next(
                (region for region in regions if {border.source, border.sink} <= set(region["zones"])), None
            )
            if home is None:
                self._notes.append(
                    f"left out: the allocations on {border.source}>{border.sink}, which is in no region"
                )
                continue
            via = list(border.via) or known.through(border.source, border.sink, home["zones"])
            home["lta"].append({"from": border.source, "to": border.sink, "capacity": series, "via": via})
        borders = self._contents.stated.borders
        if strangers := sorted(borders.keys() - {own["id"] for own in regions}):
            raise InvalidInput(f"the borders are of the regions {listed(strangers)}, which no file holds")
        for own in regions:  # Our own documents state what borders there are.
            guess = not (frame or stated or own["id"] in borders)
            own["borders"] = (
                self._neighbours(own["id"], own["zones"]) if guess else borders.get(own["id"], [])
            )
        limits = self._contents.stated.limits(self._mtu)
        allocation = self._contents.allocation.limits(self._mtu, self._periods, self._reach)
        if frame and (self._contents.borders or limits or allocation):
            raise InvalidInput("an exported domain.xml states its own links and limits, and takes no others")
        links = (
            [] if frame else self._links([own["zones"] for own in regions if set(own["zones"]) <= set(hubs)])
        )
        names = dict.fromkeys([*hubs, *(link[end] for link in links for end in ("from", "to"))])
        names |= {zone: None for limit in allocation for zone in limit.zones}
        zones: dict[str, Zone | dict[str, Any]] = {zone.id: zone for zone, _ in stated}
        for name in (name for name in names if name not in zones):
            zones[name] = {"id": name, "virtual": known.is_virtual(name), "eic": EIC_OF_ZONE.get(name)}
        day = {
            "format": "fmc-case/1",
            "delivery_day": self._day,
            "mtu_minutes": self._mtu,
            "periods": self._periods,
        }
        network = (
            finer_network(frame.network, frame.auction.mtu_minutes // self._mtu)
            if frame
            else {"regions": regions, "links": links, "limits": [*limits, *allocation]}
        )
        case = validated(
            Case,
            day
            | (
                {name: getattr(terms, name) for name in Auction.model_fields}
                if terms
                else {"zones": list(zones.values())}
            )
            | {"network": network},
        )
        return case.model_copy(
            update={"network": net_of_nominations(case.network, self._nominations, self._periods)}
        )

    def _rows(self, region_id: str) -> Iterator[dict[str, Any]]:
        for region in (region for region in self._regions if region.id == region_id):
            inside = [n for n in self._nominations if {n.from_zone, n.to_zone} <= set(region.hubs)]
            if inside and region.net_of_nominations:
                self._notes.append(
                    f"the margins of {region.id!r} are net of nominations already, so only its "
                    "allocations change"
                )
            positions = {} if region.net_of_nominations else nominated_positions(inside, self._periods)
            count = 0
            for count, row in enumerate(region.constraints(self._mtu), 1):  # noqa: B007
                if not positions:
                    yield row
                    continue
                flows = np.sum(
                    [row["ptdf"].get(zone, 0) * series for zone, series in positions.items()], axis=0
                ).tolist()
                for period in [row["period"]] if "period" in row else range(1, self._periods + 1):
                    yield row | {
                        "period": period,
                        "ram": row["ram"] - flows[period - 1],
                        "fltn": flows[period - 1],
                    }
            self._notes.append(
                f"read {count:,} rows for region {region.id!r}, with the hubs {listed(region.hubs, 40)}"
            )

    def _rows_and_stand_ins(self, region_id: str) -> Iterator[dict[str, Any]]:
        present = {p for region in self._regions if region.id == region_id for p in region.periods(self._mtu)}
        # Our own documents leave a period without rows only if it has none.
        complete = 0 in present or not present or self._contents.frame or self._contents.zones
        missing = [] if complete else sorted(set(range(1, self._periods + 1)) - present)
        neighbours, kept = {period + step for period in missing for step in (-1, 1)}, []
        for row in self._rows(region_id):
            if row.get("period") in neighbours:
                kept.append(validated(Constraint, row))
            yield row
        if missing:
            region = next(region for region in self.case.network.regions if region.id == region_id)
            closed = [Constraint(id=f"{hub} exports nothing", ram=0, ptdf={hub: 1}) for hub in region.zones]
            given, default = (
                Network(regions=[region.model_copy(update={"constraints": rows})]) for rows in (kept, closed)
            )
            added = (
                with_gaps_filled(self.case, given, {region_id: missing}, default)
                .regions[0]
                .constraints[len(kept) :]
            )
            yield from (row.model_dump() for row in added)
            for kind, fate in (
                ("spanning", "take the rows of both their neighbours"),
                ("default", "allow no exchange"),
            ):
                if periods := dict.fromkeys(str(row.period) for row in added if row.fallback == kind):
                    self._notes.append(
                        f"the periods {', '.join(periods)} are missing from region {region_id!r}, and {fate}"
                    )


def _described(case: Case, leave_out: str, tables: Sequence[Rows]) -> Iterator[str]:
    real = [zone.id for zone in case.zones if not zone.virtual]
    yield f"the zones are {listed(real, 100)}"
    if codes := [zone for zone in real if re.fullmatch(r"\d\d[A-Z][A-Z\d-]{13}", zone)]:
        yield f"the codes {listed(codes, 40)} are not known, so each is a plain zone and no virtual hub"
    hubs = {zone_key(hub) for rows in tables for hub in rows.hubs}
    if absent := [hub for hub in leave_out.split(",") if hub.strip() and zone_key(hub) not in hubs]:
        yield f"--leave-out names {listed(absent)}, but no domain has such a hub"
    for region in case.network.regions:
        for hub in known.only_watched(region.zones):
            yield f"{hub} is coupled here, though Core does not couple it; --leave-out {hub} leaves it out"
    if links := [link.id for link in case.network.links]:
        yield f"the links are {listed(links, 40)}"
    if limits := [limit.id for limit in case.network.limits]:
        yield f"the limits are {listed(limits, 40)}"
