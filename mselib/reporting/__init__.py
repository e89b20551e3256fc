"""What a notebook shows and saves: tables, figures, findings and result files."""
