"""RFC 3161 time stamps of signed checkpoints. What is stamped is the SHA-256 of the note's text."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from cryptography import x509
from rfc3161_client import (
    HashAlgorithm,
    TimestampRequestBuilder,
    TimeStampResponse,
    VerificationError,
    VerifierBuilder,
    decode_timestamp_response,
)

LARGEST_REPLY = 100_000


class StampError(ValueError):
    pass


def certificates_in(data: bytes) -> list[x509.Certificate]:
    """Any number in PEM, or one in DER."""
    try:
        if b"-----BEGIN" in data:
            return x509.load_pem_x509_certificates(data)
        return [x509.load_der_x509_certificate(data)]
    except ValueError as error:
        raise StampError("holds no certificate, in PEM or DER") from error


def stamp_request(checkpoint: str) -> tuple[bytes, int | None]:
    """With its nonce."""
    request = TimestampRequestBuilder(checkpoint.encode(), HashAlgorithm.SHA256).build()
    return request.as_bytes(), request.nonce


@dataclass(frozen=True)
class Stamp:
    checkpoint: str
    reply: bytes

    def _opened(self) -> TimeStampResponse:
        try:
            response = decode_timestamp_response(self.reply)
            if response.status != 0:
                raise ValueError(f"it has status {response.status}")
            stamped = response.tst_info.message_imprint.message
        except ValueError as error:
            raise StampError(f"it is not a time stamp that was granted ({error})") from error
        if stamped != hashlib.sha256(self.checkpoint.encode()).digest():
            raise StampError("it is the time stamp of something else than its checkpoint")
        return response

    def check_answers(self, nonce: int | None) -> None:
        if self._opened().tst_info.nonce != nonce:
            raise StampError("it answers another request")

    def time(self, trusted: Sequence[x509.Certificate]) -> datetime:
        """With no certificate to trust, this is only what the stamp claims."""
        response = self._opened()
        if trusted:
            verifier = VerifierBuilder(roots=list(trusted)).build()
            try:
                verifier.verify(response, hashlib.sha256(self.checkpoint.encode()).digest())
            except (VerificationError, ValueError) as error:
                raise StampError(
                    "it is not signed by an authority under that certificate; the file must hold "
                    f"the authority's root ({str(error)[:200]})"
                ) from error
        moment = response.tst_info.gen_time
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
