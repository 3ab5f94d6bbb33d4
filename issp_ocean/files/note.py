from issp_ocean.tables.file_report import FileReport

__all__ = ["FileReport"]
