"""From xlsx, xls and ods workbooks to rows of text, and to what their looks say."""
