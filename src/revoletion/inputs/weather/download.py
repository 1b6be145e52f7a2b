"""Asking a web service for JSON, with bounded patience, and keeping its answers on disk."""

import hashlib
import json
import os
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.messages import Message
from revoletion.common.warnings import logger, warn

if TYPE_CHECKING:
    import requests


T = TypeVar("T")
Query = Mapping[str, str | float]

TIMEOUT = (10.0, 90.0)  # s, to connect and for each piece of the reply
RETRY_WAITS = (1.0, 3.0, 9.0)  # s
LONGEST_WAIT = 30.0  # s, whatever a Retry-After header asks for
LONGEST_MESSAGE = 300  # characters shown of a service's own words
PUT_OFF = "download_put_off"

may_download: ContextVar[bool] = ContextVar("may_download", default=True)


class Refusal(InputError):
    """The service has understood the request and will not serve it."""


class _Hitch(Exception):
    """A failure that may be over by the next attempt."""

    def __init__(self, cause: str, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.wait = wait


@dataclass(frozen=True)
class Service:
    name: str
    base_url: str
    endpoint: str
    advice: str  # what to do when it cannot be reached

    @property
    def variable(self) -> str:
        return f"REVOLETION_{self.name.upper()}_URL"

    @property
    def url(self) -> str:
        base = os.environ.get(self.variable, "").strip() or self.base_url
        return f"{base.rstrip('/').removesuffix('/' + self.endpoint)}/{self.endpoint}"

    def get(self, query: Query, key: str | None = None) -> Any:
        """The JSON reply. The key travels in a header only, and is struck from whatever the service says."""
        waits = iter(RETRY_WAITS)
        while True:
            try:
                return self._attempt(query, key)
            except _Hitch as hitch:
                if (wait := next(waits, None)) is None:
                    origin = f" (as set in {self.variable})" if os.environ.get(self.variable) else ""
                    attempts = len(RETRY_WAITS) + 1
                    raise InputError(f"{self.name}{origin} {hitch} ({attempts} attempts); {self.advice}") from None
                wait = max(wait, min(hitch.wait, LONGEST_WAIT))
                logger.info("%s %s; trying again in %g s", self.name, hitch, wait)
            time.sleep(wait)

    def _attempt(self, query: Query, key: str | None) -> Any:
        reply = self._send(query, key)
        document = _json_or_none(reply.content)
        status = reply.status_code
        if status == 200:
            if document is None:
                raise _Hitch("sent a reply that is cut off or no JSON" if reply.content else "sent an empty reply")
            return document
        words = _complaint(document)
        words = (words.replace(key, "***") if key else words)[:LONGEST_MESSAGE]
        cause = f"answered with status {status}" + (f": {words}" if words else "")
        # A 429 that says TooManyRequests is a used-up quota, which waiting does not fix; any other is a busy server.
        if status >= 500 or (status == 429 and "TooManyRequests" not in words):
            asked = reply.headers.get("Retry-After", "")
            raise _Hitch(cause, float(asked) if asked.isdecimal() else 0.0)
        hint = "; check the API key and what its plan includes" if key and status in (401, 402, 403) else ""
        raise Refusal(f"{self.name} {cause}{hint}{_quota_reset(reply.headers) if status in (402, 429) else ''}")

    def _send(self, query: Query, key: str | None) -> "requests.Response":
        import requests

        def authorize(request: requests.PreparedRequest) -> requests.PreparedRequest:
            request.headers["Authorization"] = f"Bearer {key}"
            return request

        # The library's own messages quote the URL, which may hold the password of a proxy.
        try:
            return requests.get(self.url, params=query, auth=authorize if key else None, timeout=TIMEOUT)
        except requests.Timeout:
            raise _Hitch("did not answer in time") from None
        except requests.exceptions.SSLError:
            raise InputError(
                f"{self.name}: no secure connection could be made; behind a company proxy, "
                "set REQUESTS_CA_BUNDLE to its certificate file"
            ) from None
        except requests.ConnectionError:
            raise _Hitch("could not be reached, or dropped the connection") from None
        except ValueError:
            raise InputError(f"{self.variable} is no usable address; it starts with http:// or https://") from None
        except requests.RequestException:
            raise _Hitch("sent a reply that is cut off or broken") from None

    def cached(self, query: Query, download: Callable[[], Any], read: Callable[[Any], T]) -> T:
        """`read` of the answer on disk or else of a new one, which is kept only if `read` accepts it."""
        # The address is part of the name, so that a test server's answers never pass for the service's.
        identity = json.dumps([self.url, dict(query)], sort_keys=True)
        path = cache_folder() / f"{self.name.lower()}_{hashlib.sha256(identity.encode()).hexdigest()[:32]}.json"
        with suppress(OSError, InputError):
            if (document := _json_or_none(path.read_bytes())) is not None:
                return read(document)
        if not may_download.get():
            raise InputError(Message(PUT_OFF, f"the run will download the weather from {self.name}"))
        document = download()
        result = read(document)
        _keep(document, path)
        return result


def cache_folder() -> Path:
    if folder := os.environ.get("REVOLETION_CACHE_DIR"):
        return Path(folder).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("revoletion", appauthor=False)


def _keep(document: Any, path: Path) -> None:
    # Written under another name first, since other runs may be reading.
    draft = path.with_suffix(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps(document, separators=(",", ":")), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        warn(
            "not_cached",
            "The download cannot be kept in %s (%s); set REVOLETION_CACHE_DIR",
            path.parent,
            error.strerror,
        )
        with suppress(OSError):
            draft.unlink()


def _quota_reset(headers: Mapping[str, str]) -> str:
    """When a used-up quota returns. The header holds seconds since 1970, seconds from now, or a date."""
    text = headers.get("x-rate-limit-reset", "").strip()
    moment: Any
    try:
        seconds = float(text)
        moment = datetime.fromtimestamp(seconds if seconds > 1e9 else time.time() + seconds, UTC)
    except (ValueError, OverflowError, OSError):
        moment = pd.to_datetime(text, utc=True, errors="coerce")
    if pd.isna(moment):
        return ""
    return f"; the quota returns at {moment:%Y-%m-%d %H:%M} UTC, and the months fetched so far are kept"


def _json_or_none(content: bytes) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        return None


def _complaint(document: Any) -> str:
    """PVGIS gives `message`; Solcast gives `error_code` and `message` under `response_status`."""
    if isinstance(document, dict):
        document = document.get("response_status", document)
    if not isinstance(document, dict):
        return ""
    return ": ".join(" ".join(str(document[part]).split()) for part in ("error_code", "message") if document.get(part))
