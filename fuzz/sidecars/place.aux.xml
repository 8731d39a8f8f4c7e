<PAMDataset>
  <GeoTransform>2.5, 1, 0, -1.5, 0, -1</GeoTransform>
  <PAMRasterBand band="1"><Description>red</Description><NoDataValue>3</NoDataValue><Scale>1</Scale></PAMRasterBand>
</PAMDataset>
